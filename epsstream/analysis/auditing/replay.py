"""Reads an archive's stream again, for the auditor of its rule."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from ..._core.ingest.checks import CheckedBatch, PayloadSource, Shape, check_shape, take_payloads
from ..._core.ingest.chunks import pieces_of
from ..._core.ingest.contents import Contents
from ..._core.ingest.items import as_point, is_chunk, iterate_points, read_point
from ..._core.ingest.points import contents_of
from ..._core.ingest.record_reader import RecordReader
from ..._core.settings import Settings
from ..._data import Floats, as_rows, is_structured
from ..._data.records import Point
from ...archive import StreamArchive
from .budget import BudgetAuditor
from .local import LocalAuditor
from .paper import PaperAuditor
from .results import AuditReport

_BLOCK = 1 << 14  # points at a time, which bounds the audit's memory

# Rows of [objectives, decisions], their violations, and their payloads.
_Block: TypeAlias = tuple[Floats, Floats, PayloadSource | None]


def audit(archive: StreamArchive, points: Iterable[Any]) -> AuditReport:
    """Replay the stream that an archive has seen, and measure each guarantee that applies.

    Memory follows the members or, under "local", the points that nothing beats. A distance is the
    largest over the objectives, each in units of its own limit.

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
    if (contents := contents_of(archive)).engine is None:
        return AuditReport(())
    with contents.lock:
        kind = PaperAuditor if archive.max_size is None else BudgetAuditor
        auditor = (LocalAuditor if contents.settings.exclusion == "local" else kind)(archive)
        seen = archive.stats.seen
    for block in _blocks(contents, points, seen):
        auditor.replay(*block)
    if auditor.replayed < seen:
        raise ValueError(
            f"points has {auditor.replayed:,} items but the archive has seen {seen:,}; "
            "give the same stream again, from its start"
        )
    return auditor.report()


def _blocks(contents: Contents, points: Any, count: int) -> Iterator[_Block]:
    """Yield the first `count` points in blocks, read as `consume` reads them."""
    settings, shape, reader = contents.settings, contents.shape(), None
    if settings.objective_names:
        reader = RecordReader(settings.objective_names, settings.decision_names or ())
    if isinstance(points, np.ndarray) and not is_structured(points):
        points = [as_rows(points, "points")]
    for are_chunks, items in itertools.groupby(iterate_points(points), is_chunk):
        if are_chunks:
            cut = (pieces_of(chunk, count, settings, shape, reader)[1] for chunk in items)
            pieces = itertools.chain.from_iterable(cut)
            blocks: Iterator[_Block] = (_as_block(piece.batch()) for piece in pieces)
        else:
            wanted = itertools.islice(items, count)
            blocks = _in_blocks(_as_row(item, settings, shape, reader) for item in wanted)
        for values, violations, payloads_of in blocks:
            yield values[:count], violations[:count], payloads_of
            if (count := count - len(values)) <= 0:
                return


def _as_block(batch: CheckedBatch) -> _Block:
    F, X, _ = batch.whole()
    return np.hstack([F, X]), np.zeros(len(F)), batch.payloads_of


def _in_blocks(rows: Iterator[tuple[list[float], Any]]) -> Iterator[_Block]:
    while block := list(itertools.islice(rows, _BLOCK)):
        values, payloads = zip(*block, strict=True)
        table = np.array(values)
        yield table[:, :-1], table[:, -1], partial(take_payloads, payloads)


def _as_row(
    item: Any, settings: Settings, shape: Shape, reader: RecordReader | None
) -> tuple[list[float], Any]:
    """Return [objectives, decisions, violation], and the payload."""
    point = as_point(item, settings, shape) or Point(item)
    f, x, payload, violation = read_point(point, settings, reader)
    check_shape(settings, shape, len(f), len(x), "f", "x")
    return [*f.tolist(), *x.tolist(), violation], payload
