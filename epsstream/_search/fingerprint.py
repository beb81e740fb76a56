"""Tells one generator function from another, also in a later run of the program.

A name will not do, since lambdas share one and a notebook redefines its functions. Nor will the
source, which a prompt does not keep and a new comment would change. So it takes the compiled code.
"""

import functools
import zlib
from collections.abc import Iterable
from types import CodeType, FunctionType, MethodType
from typing import Any

import numpy as np

_DEEPEST = 8  # levels of the values that a function is bound to, which may include itself


def fingerprint(function: object) -> str:
    return f"{zlib.crc32(_described(function, _DEEPEST).encode()):08x}"


def _described(value: Any, depth: int) -> str:
    """Describe a function's code and its bound values, alike in every run of a program."""
    parts: Iterable[Any] = ()
    if isinstance(value, int | float | str | bytes | np.generic):
        return ascii(value)
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return f"{value.shape} {zlib.crc32(value.tobytes())}"
    if isinstance(value, tuple):
        parts = value
    elif isinstance(value, functools.partial):
        parts = value.func, value.args, tuple(sorted(value.keywords.items()))
    elif isinstance(value, MethodType):
        parts = value.__func__, value.__self__
    elif isinstance(value, FunctionType):
        cells = tuple(cell.cell_contents for cell in value.__closure__ or ())
        parts = value.__name__, value.__code__, value.__defaults__, cells
    elif isinstance(value, CodeType):
        parts = value.co_code, value.co_names, value.co_consts
    elif callable(value):
        parts = tuple(getattr(value, "__dict__", {}).items())
    inner = (_described(part, depth - 1) for part in parts) if depth else ()
    return f"{type(value).__qualname__}({', '.join(inner)})"
