"""Numbers that stand in for text and missing values in a decision vector.

The engine compares only numbers. Equal labels get equal stand-ins, and different ones lie so far
apart that no radius joins them. A point that holds one lists its true values in its payload, under
LABELS, and `Members.decisions` shows a NaN in its place.
"""

import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arguments import Floats

LABELS = "labels"
MISSING = 1e280  # the lowest stand-in; core/extent.pxd knows it too


def stand_in(label: str) -> float:
    data = label.encode(errors="surrogatepass")
    code = zlib.crc32(data) << 16 | zlib.crc32(data[::-1]) >> 16  # 48 bits fit in a float exactly
    return MISSING * (2 + code)


def labels_in(payload: Any, width: int) -> Sequence[Any] | None:
    labels = payload.get(LABELS) if isinstance(payload, dict) else None
    return labels if isinstance(labels, list) and len(labels) == width else None


def hide_stand_ins(decisions: Floats, payloads: Sequence[Any]) -> None:
    """Replace them by NaN. A huge value whose payload has no labels is the user's own."""
    if decisions.size and decisions.max() >= MISSING:
        for row in np.flatnonzero((decisions >= MISSING).any(axis=1)).tolist():
            if labels_in(payloads[row], decisions.shape[1]) is not None:
                decisions[row, decisions[row] >= MISSING] = np.nan
