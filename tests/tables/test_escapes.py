"""The apostrophe that keeps our cells inert is taken off again, and no other one is."""

from pathlib import Path

import pandas as pd
import pytest
from commands import field
from hypothesis import given
from hypothesis import strategies as st

from epsstream._data.text.escaping import as_inert, is_formula, unescaped


@given(st.text("'=-+@\t 1a", max_size=5))
def test_a_text_is_inert_and_reads_back(text):
    cell = as_inert(text)
    assert not is_formula(cell)
    assert unescaped(cell) == text or (is_formula(text) and text.endswith("'"))


def labels_of(table):
    return [point.payload["labels"][0] for point in table]


@pytest.mark.parametrize("rows", [1, 150])
@pytest.mark.filterwarnings("ignore:.*for another text")
def test_only_what_we_would_have_written_is_unescaped(table, rows):
    cells = {"'-O2": "-O2", "''=x": "'=x"} | {each: each for each in ("'tis", "'-5", "'-O2'", "'")}
    text = "opt,'=cost\n" + "".join(f"{cell},1\n" for cell in cells) * rows
    for name in "=cost", "'=cost":
        runs = table(text, name, decisions="opt")
        assert (labels_of(runs), runs.objective_names) == ([*cells.values()] * rows, ("=cost",))
    for word in "-O2", "'-O2", "'tis", "\"'-O2'\"":
        runs = table(text, "=cost", where=f"opt=={word}")
        assert sum(point.violation == 0 for point in runs) == rows


@pytest.mark.parametrize("word", ["-O2", "'-O2"])
def test_a_column_that_is_not_escaped_keeps_its_apostrophes(command, word):
    Path("t").write_bytes(b"opt,cost\n'-O2,1\n-O2,1\n")
    outcome = command(f"filter t -o cost --decisions opt --where opt=={word}")
    assert outcome.out.decode() == f"opt,cost\n{word},1\n"
    assert field(outcome.err, "range") == f"opt: always {word}"


@pytest.mark.parametrize("form", ["excel", "parquet", "json"])
def test_typed_text_is_never_unescaped_and_survives_our_output(command, table, form):
    frame = pd.DataFrame({"opt": ["'-O2", "'=x"], "cost": [1, 1]})
    path = Path("t.xlsx")
    getattr(frame, f"to_{form}")(path)
    assert labels_of(table(path.read_bytes(), "cost", decisions="opt")) == ["'-O2", "'=x"]
    for flags in "--max-loss 0", "--average --decisions opt":
        out = command(f"filter {path} -o cost {flags}").out
        assert labels_of(table(out, "cost", decisions="opt")) == ["'-O2", "'=x"]
