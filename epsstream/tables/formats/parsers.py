"""Two libraries' compiled parsers for a block of regular rows. Both round correctly.

Each gives None for a block that it cannot vouch for: one with an empty cell, text among the
numbers, or a row of another width.
"""

import importlib
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from ...arguments import Floats
from ...fields import WHITESPACE, split_fields
from ..text.lines import whole_text


def parse_with_numpy(
    texts: Sequence[str], delimiter: str, width: int, columns: list[int]
) -> Floats | None:
    # Every field is declared, so that numpy checks each row's width.
    fields = max(width, len(split_fields(texts[0], delimiter)))
    chosen = set(columns)
    dtype = [(str(column), "f8" if column in chosen else "U1") for column in range(fields)]
    separator = None if delimiter == WHITESPACE else delimiter
    try:
        rows = np.loadtxt(texts, dtype, comments=None, delimiter=separator, quotechar='"', ndmin=1)
    except ValueError:
        return None
    trailing = (rows[str(column)] for column in range(width, fields))
    if len(rows) != len(texts) or any((cells != "").any() for cells in trailing):
        return None
    return np.column_stack([rows[str(column)] for column in columns])


@cache
def _arrow() -> Any:
    try:
        importlib.import_module("pyarrow.csv")
        return importlib.import_module("pyarrow")
    except ImportError:
        return None


def parse_with_arrow(
    texts: Sequence[str], delimiter: str, width: int, columns: list[int]
) -> Floats | None:
    """Several times faster than numpy on long numbers, if pyarrow happens to be installed."""
    if (arrow := _arrow()) is None or not delimiter.isascii():
        return None
    text = whole_text(texts)
    if '"' in text or (delimiter == WHITESPACE and ("\t" in text or not text.isascii())):
        return None
    csv, data = arrow.csv, text.encode(errors="replace")
    names, every_name = list(map(str, columns)), list(map(str, range(width)))
    try:
        table = csv.read_csv(
            arrow.BufferReader(data),
            csv.ReadOptions(column_names=every_name, use_threads=False, block_size=len(data) + 1),
            csv.ParseOptions(delimiter=delimiter),
            csv.ConvertOptions(
                column_types=dict.fromkeys(names, "float64"), include_columns=names, null_values=[]
            ),
        )
    except ValueError:
        return None
    if len(table) != len(texts) or table[0].num_chunks != 1:
        return None
    # Not to_numpy(), which takes longer to import pandas than all the parsing does.
    return np.column_stack([np.from_dlpack(table[name].chunk(0)) for name in names])
