import numpy as np
import pandas as pd
import pytest
from helpers import assert_same
from table_forms import values_of

from epsstream import Stats, StreamArchive
from epsstream.tables import Table


@pytest.mark.parametrize("cell", ["", "NA", "#N/A", "nan", "-Inf", "1e999", "null", "-1.#IND"])
@pytest.mark.parametrize("filler", [0, 200])
def test_failed_runs_are_counted_or_refused(table, cell, filler):
    content = "a,b\n" + "5,5\n" * filler + f"{cell},0\n1,2\n"
    archive = StreamArchive(0)
    assert table(content).feed(archive).invalid == 1
    assert archive.members.ids.tolist() == [filler + 1]
    assert archive.members.payloads[0]["line"] == filler + 3
    with pytest.raises(ValueError, match=rf"runs, line {filler + 2}, column 0 \('a'\)"):
        values_of(table(content, strict=True))


@pytest.mark.parametrize("header", ["", "name,a,b\n"])
def test_a_failed_first_run_is_not_taken_for_a_heading(table, header):
    runs = table(header + "x,NA,NA\ny,1,2\nz,2,1\n", "1,2")
    assert runs.feed(StreamArchive(0)) == Stats(seen=3, admitted=2, invalid=1)
    assert runs.objective_names == (("a", "b") if header else ("column 1", "column 2"))


def test_feeding_equals_consuming(table, rng):
    rows = np.round(rng.normal(size=(60_000, 5)), 3)
    content = pd.DataFrame(rows, columns=list("abcde")).to_csv(index=False)
    runs = table(content, ["b", 0], decisions="2-3", constraints=-1)
    fed, consumed, expected = (StreamArchive(0.3, maximize=[True, False]) for _ in range(3))
    runs.feed(fed)
    consumed.consume(runs)
    expected.add_batch(rows[:, [1, 0]], rows[:, 2:4], violations=rows[:, 4])
    assert_same(fed, expected)
    assert_same(consumed, expected)
    assert fed.members.payloads == consumed.members.payloads
    assert (runs.objective_names, runs.decision_names) == (("b", "a"), ("c", "d"))


@pytest.mark.parametrize(("columns", "expected"), [("0,1", [3, 4]), ("-2--1", [4, 5])])
def test_files_without_headers_may_differ_in_width(tmp_path, columns, expected):
    (tmp_path / "a").write_text("1 2\n")
    (tmp_path / "b").write_text("3 4 5\n")
    assert values_of(Table([tmp_path / "a", tmp_path / "b"], columns)) == [[1, 2], expected]
