"""Kernels for a whole set of points: dominance, loss, thinning, neighbourhoods and groups."""

from .dominance import front_rows, nondominated, nondominated_in_groups, unscreened
from .groups import distinct_rows, rows_by_group
from .loss import losses, losses_in_groups, losses_within, reach
from .neighbourhoods import connected_labels, locally_nondominated
from .pairwise import count_neighbours, farthest_first, front_ranks, spaced_rows
from .thinning import choose_spread, spans_of
