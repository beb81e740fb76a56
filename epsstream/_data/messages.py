"""Callers' values and options, as error messages show them."""

import reprlib
import shlex
import sys
from contextvars import ContextVar

import numpy as np

_repr = reprlib.Repr()
_repr.maxstring = _repr.maxother = 80
_LARGEST_LISTED = 1000  # values; numpy shortens a larger array itself, without a copy


def brief(value: object) -> str:
    """Return a value as an error message shows it."""
    if isinstance(value, np.generic):
        value = value.item()
    elif isinstance(value, np.ndarray) and value.size <= _LARGEST_LISTED:
        value = value.tolist()
    try:
        return _repr.repr(value)
    except ValueError:  # Python refuses to print a whole number of thousands of digits
        return f"a huge {type(value).__name__}"


# Set while a command runs, so that code which serves both speaks of flags and not of arguments.
in_command: ContextVar[bool] = ContextVar("in_command", default=False)

_FLAG_WORDS = {".": "point", ",": "comma"}


def option(name: str, value: object = None) -> str:
    """Return an option as this caller would write it: skip_lines=2, or --skip-lines 2."""
    if not in_command.get():
        return name if value is None else f"{name}={value!r}"
    flag = name.replace("_", "-")
    if value is None or isinstance(value, bool):
        return f"--no-{flag}" if value is False else f"--{flag}"
    return f"--{flag} {for_shell(_FLAG_WORDS.get(str(value), str(value)))}"


def for_shell(word: str) -> str:
    """Return a word as this system's shells take it. cmd.exe knows only double quotes."""
    quoted = shlex.quote(word)
    if sys.platform == "win32" and quoted != word:
        return '"' + word.replace('"', '""') + '"'
    return quoted


def either(name: str, first: object = True, second: object = False) -> str:
    return f"{option(name, first)} or {option(name, second)}"
