"""Payloads as JSON. What JSON lacks is written as {"$type": ..., "value": ...}."""

import json
import math
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from .._data import brief
from .._data.variables import LARGEST_INT, Declared, is_plain_numpy, plain_value, shown
from .state import ArchiveState

_TAG = "$type"
_BASES = str, int, float, list, tuple, dict
_DEEPEST = 100  # levels, well within Python's limit on recursion
_REMEDY = (
    "Use None, bools, numbers, strings, paths, lists, tuples, dicts, and numpy scalars and arrays; "
    "or pickle the archive"
)


class _UnstorableError(Exception):
    pass


def encode_payload(payload: Any, position: int) -> Any:
    """Return a value that the json module can write. `position` is the point's, for the error."""
    try:
        return _encode(payload, 0)
    except _UnstorableError as error:
        raise TypeError(
            f"the payload of the point at position {position}, {brief(payload)}, cannot be saved: "
            f"it holds {error}. {_REMEDY}"
        ) from None


def encode_attrs(attrs: Any) -> Any:
    try:
        return _encode(attrs, 0, exact=True)
    except _UnstorableError as error:
        place = "attrs"
        for key, value in attrs.items() if isinstance(attrs, dict) else ():
            try:
                _encode(value, 1, exact=True)
            except _UnstorableError:
                place, attrs = f"attrs[{brief(key)}]", value
                break
        raise TypeError(
            f"{place} is {brief(attrs)}, which cannot be saved: it holds {error}. {_REMEDY}. "
            "For a random generator, keep rng.bit_generator.state"
        ) from None


def encode_payloads(state: ArchiveState) -> list[Any]:
    """Encode them all. Only a user's own payload can be refused: others are made plain."""
    are_all_designs = state.notes.get("payloads_are_designs")
    payloads = (
        plain_value(shown(each)) if are_all_designs or isinstance(each, Declared) else each
        for each in state.payloads
    )
    return list(map(encode_payload, payloads, state.ids.tolist()))


def _encode(value: Any, depth: int, exact: bool = False) -> Any:
    """Encode a value. If `exact`, refuse a subclass, since it would come back as its base."""
    if depth > _DEEPEST:
        raise _UnstorableError(f"itself, or over {_DEEPEST} levels of nesting")
    if isinstance(value, np.ndarray | np.generic):
        return _encode_numpy(value, depth)
    if exact and isinstance(value, _BASES) and type(value) not in (bool, *_BASES):
        base = next(each for each in _BASES if isinstance(value, each)).__name__
        raise _UnstorableError(f"a {type(value).__name__}, which would load as a plain {base}")
    if isinstance(value, int) and abs(value) > LARGEST_INT:
        raise _UnstorableError("an integer of over 4,000 digits")
    if isinstance(value, float) and not math.isfinite(value):
        return {_TAG: "float", "value": repr(float(value))}
    if value is None or isinstance(value, str | int | float):
        return value
    if type(value) in (Decimal, Fraction):
        return {_TAG: type(value).__name__.lower(), "value": str(value)}
    if isinstance(value, Path):
        return {_TAG: "path", "value": value.as_posix()}
    if isinstance(value, list):
        return [_encode(item, depth + 1, exact) for item in value]
    if isinstance(value, tuple):
        return {_TAG: "tuple", "value": _encode(list(value), depth, exact)}
    if isinstance(value, dict):
        if _TAG not in value and all(isinstance(key, str) for key in value):
            return {key: _encode(item, depth + 1, exact) for key, item in value.items()}
        return {_TAG: "dict", "value": _encode(list(map(list, value.items())), depth, exact)}
    raise _UnstorableError(f"a value of type {type(value).__name__}")


def _encode_numpy(value: Any, depth: int) -> Any:
    dtype = value.dtype
    if not is_plain_numpy(value):
        is_masked = isinstance(value, np.ma.MaskedArray)
        raise _UnstorableError("a masked array" if is_masked else f"numpy values of dtype {dtype}")
    if isinstance(value, np.generic):
        return {_TAG: "scalar", "dtype": dtype.str, "value": _encode(value.item(), depth)}
    items = _encode(np.asarray(value).ravel().tolist(), depth)
    return {_TAG: "array", "dtype": dtype.str, "shape": list(value.shape), "value": items}


def decoded(data: bytes) -> Any:
    """Decode payloads or attrs from their JSON. Most are plain, and so need no hook."""
    return json.loads(data, object_hook=_decode_object if _TAG.encode() in data else None)


def _decode_object(fields: dict[str, Any]) -> Any:
    """Undo `encode_payload` for one object, as json's `object_hook`."""
    if _TAG not in fields:
        return fields
    kind, value = fields[_TAG], fields["value"]
    if kind in ("scalar", "array"):
        dtype = np.dtype(fields["dtype"])
        # The declared width of a string is not trusted with an allocation.
        cells = np.array(value, str if dtype.kind == "U" else dtype)
        return cells[()] if kind == "scalar" else cells.reshape(fields["shape"])
    kinds = float, tuple, dict, Path, Decimal, Fraction
    return {each.__name__.lower(): each for each in kinds}[kind](value)
