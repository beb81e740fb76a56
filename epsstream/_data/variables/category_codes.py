"""Turns text and missing values into numbers for a decision vector, and back.

The engine compares only numbers. Equal categories get equal *codes*, and different ones lie so far
apart that no radius joins them. A code is a hash, so nothing grows with the number of categories.
The way back is the member's payload, which holds the true value.
"""

import math
import zlib
from typing import Any

import numpy as np

from .. import Floats
from ..arrays import Mask
from .values import identity_of, number_in

MISSING = 1e280  # the lowest category code; _index/extent.pxd has it as LEAST_CODE


def category_code(text: str) -> float:
    data = text.encode(errors="surrogatepass")
    code = zlib.crc32(data) << 16 | zlib.crc32(data[::-1]) >> 16  # 48 bits fit in a float exactly
    return MISSING * (2 + code)


def is_text(values: Floats) -> Mask:
    return (values > MISSING) & (values < np.inf)


def is_number(values: Floats) -> Mask:
    return np.abs(values) < MISSING


def mark_missing(X: Floats) -> None:
    """Replace each NaN by MISSING, in place. To the engine, it would make the point invalid."""
    X[np.isnan(X)] = MISSING


def encoded(value: Any) -> float:
    """Give a value as a decision vector holds it: a number as itself, anything else as a code."""
    if (number := number_in(value)) is not None:
        return MISSING if math.isnan(number) else number
    if (identity := identity_of(value)) is None:
        return MISSING
    # True is not the text "True".
    return category_code(f"\0{identity[0]}" if isinstance(identity, tuple) else str(identity))
