"""The archive: its rules, the ways in, merges, saving and snapshots."""

from .._data.records import Point, Stats
from .ingest.blocks import BlockStream
from .ingest.checks import (
    CheckedBatch,
    PayloadSource,
    Shape,
    check_shape,
    invalid_rows,
    not_finite_value,
)
from .ingest.consuming import add_rows
from .ingest.misreadings import LARGEST_EXACT
from .ingest.payload_designs import design_key
from .ingest.points import contents_of
from .saving import restore, state_of
from .settings import BY_DESIGNS, DELTAS_IN_EPS, SMALLEST_BUDGET, Exclusion, Settings
from .snapshots import judged_with, make_members, on_front, with_ends, with_loss
from .sources import add_table, amend_records, follow_names, follow_senses
