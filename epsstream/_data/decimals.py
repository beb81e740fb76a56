"""Turns a column of Arrow's decimals into the nearest floats, which Arrow's own cast can miss."""

import sys
from typing import Any

import numpy as np

from .arrays import Floats, Indexes

_EXACT_WHOLE = 2**53  # a float holds every whole number up to this
_EXACT_POWER = 22  # and every power of ten up to this one
_DOUBT = 2 * np.finfo(np.longdouble).eps  # covers the roundings of a sum, a quotient and a product


def nearest_floats(cells: Any) -> Floats:
    """Return an array's or a chunked array's values, with NaN for a null."""
    arrow = sys.modules["pyarrow"]
    if not len(cells):
        return np.empty(0)
    cells = cells.combine_chunks() if isinstance(cells, arrow.ChunkedArray) else cells
    if cells.type.bit_width <= 128 and 0 <= (scale := cells.type.scale) <= _EXACT_POWER:
        wide = cells if cells.type.bit_width == 128 else cells.cast(arrow.decimal128(38, scale))
        words = np.frombuffer(wide.buffers()[1], np.int64, 2 * len(wide), 16 * wide.offset)
        floats, doubtful = _divided(words[::2], words[1::2], float(10**scale))
    else:
        floats, doubtful = np.empty(len(cells)), np.arange(len(cells))
    if len(doubtful):  # text is slower, but always rounded correctly
        floats[doubtful] = cells.take(doubtful).cast("string").cast("float64")
    if cells.null_count:
        floats[np.asarray(cells.is_null())] = np.nan
    return floats


def _divided(low: Any, high: Any, power: float) -> tuple[Floats, Indexes]:
    """Divide whole numbers of two words. Also returns those that may not be rounded correctly."""
    floats = low / power
    long = np.flatnonzero((high != low >> 63) | (low > _EXACT_WHOLE) | (low < -_EXACT_WHOLE))
    quotients = (high[long] * np.longdouble(2**64) + low[long].view(np.uint64)) / power
    floats[long] = (quotients * (1 + _DOUBT)).astype(float)
    return floats, long[floats[long] != (quotients * (1 - _DOUBT)).astype(float)]
