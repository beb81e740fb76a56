"""What the package's own layers may do with an archive, beyond its public methods.

They get it from `archive.internals_of`, and use no other private name of an archive. Users do not:
unlike the public interface, it may change in any release.
"""

import dataclasses
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from types import SimpleNamespace
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .arguments import Floats, brief
from .checkpoint.search_state import SearchState
from .checkpoint.state import State
from .choosing.details import in_table, is_table_row, table_of
from .choosing.origin import Notes, Origin, joined_notes, minimised
from .core.budget import BudgetRule
from .core.engine import Engine
from .core.ingest import batches
from .core.ingest.checks import CheckedBatch, PayloadSource, Shape, check_shape
from .core.ingest.contents import Contents
from .core.records import Stats
from .core.settings import Settings
from .members import Members, members_from

_SCIPY_IMPORT_NANOSECONDS = 2e8
_MOST_RECHECKED = 50_000  # members; beyond these, a load leaves their spacing to the checksum


class Counter(Protocol):
    added: int


class Internals:
    """One archive, as the layers above see it. Every method is safe to call from any thread."""

    def __init__(self, contents: Contents) -> None:
        self._contents = contents
        # A search leaves its state here, so that it is saved with the members that it found.
        self.search: SearchState | None = None
        self.notes = Notes()  # replaced and never changed, since snapshots share it
        self._snapshot_setting: object = None

    # Reading

    @property
    def settings(self) -> Settings:
        return self._contents.settings

    @property
    def shape(self) -> Shape:
        return self._contents.shape()

    @property
    def has_shape(self) -> bool:
        """Whether a point has fixed the shape. Until then the settings can still change."""
        return self._contents.engine is not None

    def frozen(self) -> AbstractContextManager[None, None]:
        """A context in which nothing can change the archive, so that several reads agree."""
        return self._contents.lock

    def members(self) -> Members:
        with self.frozen():
            # Points that are refused can change these too.
            budget, search = self._budget(), self.search
            setting = (
                budget and budget.front_changes,
                self._explored().tobytes(),
                search and search.record.settled and search.record.settled.key(),
            )
            if self._contents.snapshot is None or setting != self._snapshot_setting:
                self._contents.snapshot, self._snapshot_setting = self._copy_members(), setting
            members: Members = self._contents.snapshot
        return members

    def _copy_members(self) -> Members:
        ids, objectives, decisions, payloads = self._contents.copy_members()
        settings, k, n = self.settings, objectives.shape[1], decisions.shape[1]
        vectors = minimised(objectives, settings.maximize)
        budget = self._budget()
        origin = Origin(
            # An end lies at the edge of the tolerance, where only the whole front shows it as good.
            vectors if budget is None else budget.remembered(),
            settings.tolerance(k),
            settings.delta_x is not None,
            self._explored(),
            self.notes,
            ends_lost=not self.keeps_ends if n else budget is not None and budget.has_thinned,
            payloads=payloads,
        )
        if self.search is not None and (settled := self.search.record.settled) is not None:
            origin = origin.with_settled(settled.ends, vectors, decisions, ids >= settled.seen)
        return members_from(ids, objectives, decisions, payloads, settings, origin)

    def front(self) -> Floats | None:
        """The undominated objective vectors, in no order; None before the first point."""
        return self._contents.copy_front()

    @property
    def front_is_exact(self) -> bool:
        with self.frozen():
            engine = self._engine()
            return engine is None or engine.front_is_exact

    @property
    def keeps_ends(self) -> bool:
        """False once a budget has had no room for an end."""
        with self.frozen():
            return (budget := self._budget()) is None or budget.keeps_ends

    @property
    def has_refused_ties(self) -> bool:
        return (engine := self._contents.engine) is not None and engine.has_refused_ties

    def spacings(self) -> tuple[Floats | None, Floats | None]:
        """The radii of step 2 that are in force, in the objectives and in the variables."""
        with self.frozen():
            if (budget := self._budget()) is None:
                return self.settings.delta_star, self.settings.delta_x
            objectives, decisions = np.split(budget.radii()[0], [self.shape.k or 0])
        return objectives, decisions if len(decisions) else None

    def _budget(self) -> BudgetRule | None:
        engine = self._engine()
        return None if engine is None else engine.budget

    def _explored(self) -> Floats:
        engine = self._contents.engine
        return np.empty((2, 0)) if engine is None else engine.explored.bounds()

    def _engine(self) -> Engine | None:
        self._contents.stats()  # this finishes a thinning that was interrupted
        return self._contents.engine

    # Adding

    def add_rows(
        self,
        F: Floats,
        X: Floats | None,
        violations: Floats,
        payloads_of: PayloadSource | None = None,
        counter: Counter | None = None,
        workers: int = 1,
    ) -> None:
        """As `add_batch`, but a NaN or inf is always counted as invalid, and payloads are lazy.

        `counter.added` rises in step with the archive, so a save at any moment finds them agreed.
        """
        batch = CheckedBatch(F, X, None, violations)
        batch.payloads_of = payloads_of
        batches.add_batch(self._contents, batch, True, counter, workers)

    def add_notes(self, notes: Notes) -> None:
        """Keep what a source says about its points."""
        with self.frozen():
            joined = joined_notes(self.notes, notes)
            if joined != self.notes:
                self.notes, self._contents.snapshot = joined, None

    def add_table(self, name: str, layout: dict[str, Any]) -> str:
        """Keep a table's header. Returns its key, which is its name unless another has had that."""
        with self.frozen():
            known = self.notes.get("tables", {})
            while name in known and known[name] | {"decimal": layout["decimal"]} != layout:
                name += " again"
            self.add_notes({"tables": {name: layout}})
        return name

    def add_members_of(self, other: State) -> None:
        """Add a saved archive's members, with what it knows of them."""
        notes = other.notes.copy()
        keys = {name: self.add_table(name, each) for name, each in notes.pop("tables", {}).items()}
        payloads = [
            in_table(each, keys.get(table_of(each), table_of(each))) if is_table_row(each) else each
            for each in other.payloads
        ]
        batch = CheckedBatch(other.objectives, other.decisions, payloads, None)
        batches.add_batch(self._contents, batch)
        self.add_notes(notes)
        with self.frozen():
            if (engine := self._engine()) is not None and len(other.ids):
                engine.front_is_exact &= bool(other.front_is_exact)
                engine.explored.join(other.explored)
                if engine.budget is not None and other.budget is not None:
                    engine.budget.keeps_ends &= other.budget["keeps_ends"]
                    self._contents.snapshot = None

    def count_unusable(self, search: SearchState | None = None, infeasible: bool = False) -> None:
        """Count an evaluation that gave no point: as invalid, whatever `on_invalid` is."""
        self._contents.count_unusable(search, infeasible)

    def check_shape(self, k: int, n: int, f: str, x: str) -> None:
        """Raise a ValueError, with the names `f` and `x`, if such points could not be added."""
        check_shape(self.settings, self.shape, k, n, f, x)

    def find_beaten(self, F: Floats, X: Floats | None = None) -> NDArray[np.bool_]:
        """Which points step 1 would refuse. Without a budget, it always will."""
        return batches.find_beaten(self._contents, CheckedBatch(F, X, None, None))

    # Before the first point

    def follow_senses(self, maximize: ArrayLike, source: str) -> None:
        """Take an optimiser's senses, if the archive is unused and was given none of its own.

        Raises a ValueError that names the `source` if the senses still differ.
        """
        theirs = np.asarray(maximize, bool)
        with self.frozen():
            ours = self.settings.maximize
            if 0 in (ours.ndim, theirs.ndim) or ours.shape == theirs.shape:
                if (ours == theirs).all():
                    return
                if ours.ndim == 0 and not ours and not self.has_shape:
                    settings = self.settings.replace(maximize=theirs)
                    self._contents.configure(settings, self._contents.tuning)
                    return
        raise ValueError(
            f"{source} has maximize={brief(theirs)} but the archive has {brief(ours)}; "
            f"create the archive with maximize={brief(theirs)}"
        )

    def expect_short_run(self) -> None:
        """Put off the first tree until it repays importing scipy, as a short process should."""
        tuning = self._contents.tuning._replace(first_tree_cost=_SCIPY_IMPORT_NANOSECONDS)
        self._contents.configure(self.settings, tuning)

    # Saving and restoring

    def state(self) -> State:
        with self.frozen():
            ids, objectives, decisions, payloads = self._contents.copy_members()
            if not self.has_shape:
                objectives = decisions = np.empty((0, 0))
            settings, stats = self.settings.arguments(), dataclasses.asdict(self._contents.stats())
            search = self.search and self.search.copy()
            state = State(settings, stats, ids, objectives, decisions, payloads, search)._replace(
                front_is_exact=self.front_is_exact,
                explored=self._explored(),
                notes=self.notes,
            )
            if (engine := self._contents.engine) is None or engine.budget is None:
                return state
            return state._replace(
                budget=engine.budget.state(), remembered=engine.budget.remembered()
            )

    def restore(self, state: State) -> None:
        """Turn an unused archive into a saved one. Raises ValueError if that cannot be one.

        Members that are added again in their order of arrival neither refuse nor evict each other.
        """
        contents, stats, ids = self._contents, Stats(**state.stats), state.ids
        contents.configure(Settings(**state.settings), contents.tuning)
        _check(len(ids) == len(state.objectives) == len(state.payloads))
        _check(min(state.stats.values()) >= 0)
        _check((np.diff(ids, prepend=-1, append=stats.seen) > 0).all())
        if state.objectives.shape[1]:
            self.find_beaten(state.objectives[:0], state.decisions[:0])  # this fixes the shape
            # A budget's members may be near each other, if they were once the ends of ranges.
            may_be_near = state.budget is not None and state.decisions.shape[1] > 0
            with _trusting(contents, may_be_near or len(ids) > _MOST_RECHECKED):
                batch = CheckedBatch(state.objectives, state.decisions, None, None)
                batches.add_batch(contents, batch)
        _check(contents.stats() == Stats(seen=len(ids), admitted=len(ids)))
        contents.relabel(ids, state.payloads, stats)
        _check(contents.stats() == stats)
        if (engine := contents.engine) is not None:
            engine.front_is_exact = bool(state.front_is_exact)
            if state.front_is_exact is None:  # format 1 does not say, so it is true only if certain
                settings = self.settings
                only_ties = settings.delta_star is not None and not settings.delta_star.any()
                engine.front_is_exact = (
                    only_ties or settings.exclusion == "none" or not stats.refused
                )
            if engine.budget is not None:
                engine.budget.restore(state.budget or {}, state.remembered)
            if state.explored.size:
                _check(state.explored.shape == self._explored().shape)
                engine.explored.join(state.explored)
        self.search, self.notes = state.search, state.notes


@contextmanager
def _trusting(contents: Contents, trusted: bool) -> Iterator[None]:
    """Skips the searches for near and beaten members, so that no index is built until needed."""
    members = contents.engine.members if contents.engine else SimpleNamespace()
    members.is_trusting = trusted
    try:
        yield
    finally:
        members.is_trusting = False


def _check(consistent: Any) -> None:
    if not consistent:
        raise ValueError("it was altered: its members and counts do not follow the rule")
