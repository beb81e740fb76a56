"""Files as people have them must give the values of the clean one."""

import numpy as np
import pytest
from table_forms import BARE, NAMED, UNNAMED, VALUES, values_of

from epsstream.tables.text import blocks


@pytest.fixture(params=[blocks.BLOCK_BYTES, 61], ids=["whole", "in pieces"])
def _block_bytes(request, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", request.param)


@pytest.mark.usefixtures("_block_bytes")
@pytest.mark.parametrize("form", NAMED)
@pytest.mark.sampled(5)
def test_forms_with_names(table, form):
    assert values_of(table(NAMED[form], "coût,yield")) == VALUES.tolist()


@pytest.mark.sampled(3)
@pytest.mark.parametrize("form", sorted(NAMED.keys() - {"empty notes left off"}))
def test_forms_with_names_by_index(table, form):
    assert values_of(table(NAMED[form], "-2,-1")) == VALUES.tolist()


@pytest.mark.sampled(3)
@pytest.mark.usefixtures("_block_bytes")
@pytest.mark.parametrize("form", UNNAMED)
def test_tables_of_numbers(table, form):
    assert values_of(table(UNNAMED[form])) == VALUES.tolist()


@pytest.mark.parametrize("filler", [0, 200], ids=["by cell", "by block"])
def test_rounding_is_correct(table, filler, parsed_blocks):
    hard = ["9007199254740993", "2.2250738585072011e-308", "0.500000000000000166533453693773481063"]
    assert values_of(table("0.5\n" * filler + "\n".join(hard)))[-3:] == [[float(h)] for h in hard]
    assert bool(parsed_blocks) == bool(filler)


@pytest.mark.parametrize(
    "content",
    [NAMED[form] for form in ("clean", "crlf", "tabs", "cp1252", "decimal commas")] + [BARE],
    ids=range(6),
)
def test_a_regular_block_goes_to_the_parser_whole(table, content, parsed_blocks):
    assert values_of(table(content, "-2,-1")) == VALUES.tolist()
    assert np.concatenate(parsed_blocks).tolist()[-150:] == VALUES[-150:].tolist()


@pytest.mark.parametrize(
    ("cell", "value"),
    [("1.5d-3", 0.0015), ("1.25-100", 1.25e-100), ("\u22122", -2), ("+.5", 0.5), ("1'000", 1000)],
)
def test_spellings(table, cell, value):
    assert values_of(table(f"a,b\n{cell},1\n")) == [[value, 1]]


def test_nested_json(table):
    content = '{"f": null}\n{"f": [1, 2], "p": {"x": "3"}}\n{"p": {"x": 0}, "f": [4, 5]}\n'
    assert values_of(table(content, "f,p.x")) == [[1, 2, 3], [4, 5, 0]]
