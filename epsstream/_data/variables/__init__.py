"""The one description of an archive's variables: their names, bounds, scales and text."""

from .category_codes import MISSING, category_code, encoded, is_number, is_text, mark_missing
from .domain import MOST_TEXTS, ROUNDING, UNDECLARED, Domain, decoded_designs
from .narrowing import Narrowing
from .payload_kinds import (
    KINDS,
    LABELS,
    TABLE,
    Declared,
    Design,
    OptunaTrial,
    Record,
    TableRow,
    declared,
    flattened,
    has_declared,
    kinds_of,
    parameters_of,
    shown,
)
from .space import DesignSpace
from .values import LARGEST_INT, identity_of, is_plain_numpy, number_in, plain_value
