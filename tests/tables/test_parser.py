"""The compiled parser agrees with Python's, and with the reading cell by cell."""

from decimal import Decimal, localcontext

import numpy as np
import pytest
from table_forms import values_of

from epsstream.tables.text.regular import parse_block


def parsed(cells):
    text = "\n".join(cells).encode()
    return parse_block(text, len(cells), ord(","), ord("."), np.zeros(1, np.intp), [None])


def test_numbers_are_rounded_as_python_rounds_them(rng):
    values = rng.normal(size=3000) * 10.0 ** rng.integers(-30, 30, 3000)
    cells = [f"{value:{form}}" for value in values for form in (".6g", ".17g", ".18e", ".25g")]
    with localcontext(prec=200):  # the hardest lie almost halfway between two doubles
        halves = [(Decimal(value) + Decimal(np.nextafter(value, 0))) / 2 for value in values]
    cells += [f"{half:.18e}" for half in halves]
    cells += ["9007199254740993", "-0", "+.5", "5.", "1e999", "1e-999", "4.9e-324", "0" * 40 + "1"]
    assert parsed(cells).tobytes() == np.array(list(map(float, cells))).tobytes()


@pytest.mark.parametrize("cell", ["", ".", "-", "e5", "1e", "1e+", "1.2.3", "0x10", "1_0", '"1'])
def test_anything_else_is_left_to_the_slow_reading(cell):
    assert parsed(["1", cell, "1"]) is None


@pytest.mark.parametrize("row", ["0.1 0.2 \n", "0.1 0.2 0.3 0.4\n", " 0.1 0.2\n"])
def test_a_late_row_of_the_wrong_width_is_an_error(table, parsed_blocks, row):
    rows = "0.5 0.5 0.5\n" * 300
    assert len(values_of(table(rows, "0,1"))) == 300
    assert parsed_blocks
    with pytest.raises(ValueError, match=r"line 301.*the row has [24] fields"):
        values_of(table(rows + row + rows, "0,1"))
