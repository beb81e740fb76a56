"""What callers give, read once for every layer: arguments, rows, frames, variables and text.

Each `as_` function takes a value and the argument's name. It returns the value in the form that
the code works with, or raises an error that names the argument, the value and the remedy.
"""

from .arrays import (
    Floats,
    Indexes,
    Mask,
    as_floats,
    as_number,
    as_positions,
    as_real,
    as_rows,
    as_vector,
    is_floats,
    is_missing,
    is_pandas,
    minimised,
)
from .frames import Columns, column_names, columns_of, is_structured
from .lazy import lazy_kind, parts_of, without_rows
from .messages import brief, either, for_shell, in_command, option
from .named import Flags, Numbers, as_flags, by_name, in_order, numbered_names, positions_of
from .options import FilePath, as_count, as_names, as_path, as_tolerance, as_workers, check_choice
from .results import ShapeError, read_result
from .rows import attributes_of, entries_of, is_frame, labels_of
