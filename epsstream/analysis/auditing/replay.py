"""Reads an archive's stream again, for the auditor of its rule."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ...archive import StreamArchive
from ...arguments import Floats, as_floats, as_number, as_rows
from ...core.ingest.checks import check_shape
from ...core.ingest.items import as_point_values, iterate_points, split_item
from ...core.records import Point
from ...internals.reading import frozen, has_shape, settings_of, shape_of
from .budget import BudgetAuditor
from .paper import PaperAuditor
from .results import AuditReport

_CHUNK = 1 << 14  # points at a time, which bounds the audit's memory


def audit(archive: StreamArchive, points: Iterable[Any]) -> AuditReport:
    """Replay the stream that an archive has seen, and measure each guarantee that applies.

    Memory follows the members. A distance is the largest over the objectives, each in units of
    its own limit.

    Parameters
    ----------
    archive : StreamArchive
    points : iterable
        The stream again, with items as for `consume`. The first ``archive.stats.seen`` are read.

    Returns
    -------
    AuditReport
        It is true if every guarantee holds, and prints as a table.

    Raises
    ------
    ValueError
        If the stream is too short, or its points have another shape.

    Examples
    --------
    >>> F = np.random.default_rng(0).random((1000, 2))
    >>> archive = StreamArchive(0.1)
    >>> _ = archive.add_batch(F)
    >>> bool(audit(archive, F))
    True
    """
    if not has_shape(archive):
        return AuditReport(())
    with frozen(archive):
        auditor = (PaperAuditor if archive.max_size is None else BudgetAuditor)(archive)
        seen = archive.stats.seen
    for rows, violations in _chunks(archive, points, seen):
        auditor.replay(rows, violations)
    if auditor.replayed < seen:
        raise ValueError(
            f"points has {auditor.replayed:,} items but the archive has seen {seen:,}; "
            "give the same stream again, from its start"
        )
    return auditor.report()


def _chunks(archive: StreamArchive, points: Any, count: int) -> Iterator[tuple[Floats, Floats]]:
    """Rows of [objectives, decisions], and their violations."""
    settings, shape = settings_of(archive), shape_of(archive)
    if isinstance(points, np.ndarray):
        table = as_rows(points, "points")[:count]
        check_shape(settings, shape, table.shape[1], 0, "each row of points", "x")
        for start in range(0, len(table), _CHUNK):
            rows = as_floats(table[start : start + _CHUNK], "points")
            yield rows, np.zeros(len(rows))
        return

    def as_row(item: Any) -> list[float]:
        point = item if isinstance(item, Point) else Point(*split_item(item, shape))
        f = as_point_values(point.f, "f", settings.objective_names).tolist()
        x = (
            []
            if point.x is None
            else as_point_values(point.x, "x", settings.decision_names).tolist()
        )
        check_shape(settings, shape, len(f), len(x), "f", "x")
        return [*f, *x, as_number(point.violation, "violation")]

    items = itertools.islice(iterate_points(points, settings), count)
    while len(rows := np.array(list(map(as_row, itertools.islice(items, _CHUNK))))):
        yield rows[:, :-1], rows[:, -1]
