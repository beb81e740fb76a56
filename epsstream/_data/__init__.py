"""Argument checking, for every layer.

Each `as_` function takes a value and the argument's name. It returns the value in the form that
the code works with, or raises an error that names the argument, the value and the remedy.
"""

from .arrays import (
    Floats,
    Indexes,
    as_floats,
    as_number,
    as_positions,
    as_real,
    as_rows,
    as_vector,
    is_floats,
    is_missing,
    is_pandas,
)
from .frames import FrameColumns, by_name, column_names, is_structured, positions_of
from .lazy import lazy_kind, parts_of, without_rows
from .messages import brief, either, in_command, option
from .named import NO_DEFAULT, Flags, Numbers, as_flags, in_order, numbered_names
from .options import (
    FilePath,
    as_count,
    as_names,
    as_path,
    as_tolerance,
    as_workers,
    check_choice,
)
from .rows import attributes_of, entries_of, is_frame, labels_of
