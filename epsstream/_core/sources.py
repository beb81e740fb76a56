"""For the sources of points: searches, tables and other optimisers."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._choosing.origin import Notes
from .._data import Floats, brief
from .._data.variables.category_codes import encoded, is_text
from .._data.variables.narrowing import Narrowing
from .._data.variables.payload_kinds import Record
from .._data.variables.space import DesignSpace
from .._search.state import SearchState
from .ingest import batches
from .ingest.blocks import BlockStream
from .ingest.checks import CheckedBatch, PayloadSource
from .ingest.chunks import pieces_of
from .ingest.points import ArchiveBase, contents_of

Result = TypeVar("Result")

_SCIPY_IMPORT_NANOSECONDS = 2e8  # about what importing scipy.spatial takes


def add_rows(
    archive: ArchiveBase,
    F: Floats,
    X: Floats | None,
    violations: Floats,
    payloads_of: PayloadSource | None = None,
    counter: SearchState | BlockStream | None = None,
) -> None:
    """As `add_batch`, but a NaN or inf is always counted as invalid, and payloads are lazy.

    `counter.added` rises in step with the archive, so a save at any moment finds them agreed.
    """
    batch = CheckedBatch(F, X, None, violations)
    batch.payloads_of = payloads_of
    batches.add_batch(contents_of(archive), batch, True, counter)


def add_chunk(
    archive: ArchiveBase, chunk: Any, violation_at: Callable[[Any], float] | None = None
) -> None:
    """As `consume` of one chunk, but a NaN or inf is always counted as invalid.

    `violation_at` gets each decision vector, or each row of a frame as a dict.
    """
    contents = contents_of(archive)
    _, pieces = pieces_of(chunk, sys.maxsize, contents.settings, contents.shape(), contents.reader)
    for piece in pieces:
        batch = piece.batch()
        if piece.fields is not None:
            contents.expect_records(piece.fields)
        if violation_at is not None:
            designs = batch.decisions if piece.fields is None else piece.items()
            batch.violations = np.array(list(map(violation_at, designs)))
        batches.add_batch(contents, batch, True)


def encoded_design(archive: ArchiveBase, record: Record, names: tuple[str, ...]) -> Floats:
    """The decision vector of a record whose objectives are apart from it."""
    contents = contents_of(archive)
    if contents.space.names:
        contents.expect_records(record)
    else:
        describe_variables(archive, DesignSpace(fields=names))
    x = np.array([encoded(record.get(name)) for name in names])
    if is_text(x).any():  # the archive notes the numbers itself
        describe_variables(archive, DesignSpace.of_designs(x[None]))
    return x


def count_unusable(
    archive: ArchiveBase, counter: SearchState | None = None, infeasible: bool = False
) -> None:
    """Count an evaluation that gave no point: as invalid, whatever `on_invalid` is."""
    contents_of(archive).count_unusable(counter, infeasible)


def add_notes(archive: ArchiveBase, notes: Notes) -> None:
    """Keep what a source says about its points."""
    contents = contents_of(archive)
    with contents.lock:
        joined = contents.notes | notes
        if joined != contents.notes:
            contents.notes, contents.snapshot = joined, None


def describe_variables(archive: ArchiveBase, space: DesignSpace) -> None:
    """Keep what a source knows of the variables, beside what others have said."""
    contents = contents_of(archive)
    with contents.lock:
        joined = contents.space.joined(space)
        if joined != contents.space:
            contents.space, contents.snapshot = joined, None


def amend_records(archive: ArchiveBase, amend: Callable[[Record], None]) -> None:
    """`amend` changes a member's record in place, and must leave it the same design."""
    contents = contents_of(archive)
    with contents.lock:
        for payload in contents.copy_members()[3]:
            if type(payload) is Record:
                amend(payload)
        contents.snapshot = None


def note_narrowing(archive: ArchiveBase, cause: Narrowing) -> None:
    contents = contents_of(archive)
    with contents.lock:
        if contents.engine is not None:
            contents.engine.note_losses(cause)


def add_table(archive: ArchiveBase, name: str, layout: dict[str, Any]) -> str:
    """Keep a table's header. Returns its key, which is its name unless another has had that."""
    contents = contents_of(archive)
    with contents.lock:
        known = contents.notes.get("tables", {})
        while name in known and known[name] | {"decimal": layout["decimal"]} != layout:
            name += " again"
        add_notes(archive, {"tables": known | {name: layout}})
    return name


def exclusively(archive: ArchiveBase, change: Callable[[], Result]) -> Result:
    """Call it with no other thread in between. `on_evict` is called only when it has ended."""
    result: Result = contents_of(archive).lock.holding(change)
    return result


def keep_search(archive: ArchiveBase, search: SearchState) -> None:
    """It is then saved with the members that it finds."""
    contents_of(archive).search = search


def follow_senses(archive: ArchiveBase, maximize: ArrayLike, source: str) -> None:
    """Take an optimiser's senses, if the archive is unused and was given none of its own.

    Raises a ValueError that names the `source` if the senses still differ.
    """
    contents, theirs = contents_of(archive), np.asarray(maximize, bool)
    with contents.lock:
        ours = contents.settings.maximize
        if 0 in (ours.ndim, theirs.ndim) or ours.shape == theirs.shape:
            if (ours == theirs).all():
                return
            if ours.ndim == 0 and not ours and contents.engine is None:
                contents.configure(contents.settings.replace(maximize=theirs), contents.tuning)
                return
    raise ValueError(
        f"{source} has maximize={brief(theirs)} but the archive has {brief(ours)}; "
        f"create the archive with maximize={brief(theirs)}"
    )


def follow_names(archive: ArchiveBase, names: tuple[str, ...]) -> None:
    """Take the names of a problem's variables, if the archive is unused and has none."""
    contents = contents_of(archive)
    with contents.lock:
        ours = contents.settings.decision_names
        if not ours and contents.engine is None:
            contents.configure(contents.settings.replace(decision_names=names), contents.tuning)
        elif ours and tuple(ours) != names:
            raise ValueError(
                f"the problem has the variables {brief(list(names))} but the archive has "
                f"{brief(list(ours))}; use problem.archive(), or give it those in that order"
            )


def refuse_ties(archive: ArchiveBase, k: int, n: int) -> None:
    """Let the first of points with equal objectives stand for the others, even while they fit."""
    if (budget := contents_of(archive).fix_shape(k, n).budget) is not None:
        budget.refuse_ties()


def expect_short_run(archive: ArchiveBase) -> None:
    """Put off the first tree until it repays importing scipy, as a short process should."""
    contents = contents_of(archive)
    tuning = contents.tuning._replace(first_tree_cost=_SCIPY_IMPORT_NANOSECONDS)
    contents.configure(contents.settings, tuning)
