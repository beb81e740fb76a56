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
    is_pandas,
)
from .frames import by_name, column_names, is_frame, rows_as_dicts
from .messages import brief, either, in_command, option
from .options import (
    FilePath,
    as_count,
    as_flags,
    as_names,
    as_path,
    as_tolerance,
    as_workers,
    check_choice,
)
