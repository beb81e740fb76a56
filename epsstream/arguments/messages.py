"""Callers' values, as error messages show them."""

import reprlib

import numpy as np

_repr = reprlib.Repr()
_repr.maxstring = _repr.maxother = 80


def brief(value: object) -> str:
    """A value as an error message shows it."""
    if isinstance(value, np.generic):
        value = value.item()
    elif isinstance(value, np.ndarray) and value.size <= 1000:
        value = value.tolist()
    return _repr.repr(value)
