"""run_search: its arguments, and starting or resuming."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from ..archive import StreamArchive, internals_of
from ..arguments import FilePath, as_count, brief
from ..checkpoint.autosave import DEFAULT_SECONDS, Autosave
from ..checkpoint.state import SearchState
from ..core.records import Stats
from ..core.settings import Settings
from ..problems.problem import Problem
from ..progress import progress_bar
from .generators import Breed, make_draw
from .pipeline import Pipeline

if TYPE_CHECKING:
    from concurrent.futures import Executor


def run_search(
    problem: Problem,
    archive: StreamArchive,
    evaluations: int,
    *,
    generator: str | Breed = "uniform",
    seed: int = 0,
    executor: Executor | None = None,
    checkpoint: FilePath | None = None,
    checkpoint_every: float = DEFAULT_SECONDS,
    progress: bool = False,
    chunk_size: int | None = None,
    in_flight: int = 16,
) -> Stats:
    """Feed generated designs to an archive, and return its stats.

    The archive remembers its search. Run again with the same generator and seed, on that archive
    or one loaded from its checkpoint, the search continues and ends as an unbroken one would.

    Parameters
    ----------
    archive : StreamArchive
        If it is unused and maximises nothing, it takes the problem's senses.
    evaluations : int
        The total for this search, including those made before it was resumed.
    generator : {"uniform", "sobol", "evolve"} or callable
        A callable takes ``(problem, members, count, rng)`` and returns a (count, n) array. It must
        draw its random numbers from `rng` and keep no state of its own.
    executor : concurrent.futures.Executor, optional
        Evaluates the chunks. The result is the same with any executor or none.
    checkpoint : path, optional
        Save there every `checkpoint_every` seconds, at the end, and on an exception or Ctrl-C.
        If the file holds this search and `archive` is unused, the search resumes from it.
    progress : bool
        Show a progress bar on stderr.
    chunk_size : int, optional
        Designs per task. By default it starts at 64, or 32 for breeding, and grows.
    in_flight : int
        Chunks drawn but not yet added. Make it at least twice the number of workers. With
        "evolve" or a callable, this and `chunk_size` affect which designs are drawn.

    Examples
    --------
    >>> from epsstream import problems
    >>> problem = problems.truss()
    >>> run_search(problem, problem.archive(), 10_000, generator="sobol").seen
    10000
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem is {brief(problem)}; give a Problem, such as problems.truss()")
    internals = internals_of(archive)
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise TypeError(f"executor is {brief(executor)}; give a concurrent.futures.Executor")
    evaluations, seed = as_count(evaluations, "evaluations"), as_count(seed, "seed")
    in_flight = as_count(in_flight, "in_flight", least=1)
    if chunk_size is not None:
        chunk_size = as_count(chunk_size, "chunk_size", least=1)
    n, archive_n = len(problem.lower), internals.shape.n
    if archive_n not in (None, n):
        raise ValueError(
            f"the problem has {n} decision variables but the archive has {archive_n}; "
            "use an archive made for this problem"
        )
    draw = make_draw(generator, problem, archive, seed)
    autosave = Autosave(archive, checkpoint, checkpoint_every)
    internals.follow_senses(problem.maximize, "the problem")

    identity = {
        "generator": "custom" if callable(generator) else generator,
        "seed": seed,
        "lower": problem.lower.tolist(),
        "upper": problem.upper.tolist(),
    }
    if autosave.path is not None:
        _resume_from(autosave.path, archive, identity)
    if internals.search is None or internals.search.identity != identity:
        internals.search = SearchState(identity)
    state = internals.search

    breeds = generator not in ("uniform", "sobol")
    pipeline = Pipeline(
        problem, archive, state, draw, breeds, evaluations, executor, chunk_size, in_flight
    )
    with autosave, progress_bar(progress, evaluations, state.added) as advance:
        try:
            while (before := state.added) < evaluations:
                autosave.save_if_due()
                pipeline.add_next()
                advance(state.added - before, len(archive))
        finally:
            pipeline.cancel()
    return archive.stats


def _resume_from(path: str, archive: StreamArchive, identity: dict[str, Any]) -> None:
    """Load the checkpoint into an unused archive. Refuse to overwrite one that is further on."""
    if not os.path.isfile(path) or os.path.getsize(path) == 0:
        return
    saved = internals_of(StreamArchive.load(path)).state()
    if saved.stats["seen"] <= archive.stats.seen:
        return
    internals = internals_of(archive)
    ours = internals.settings.arguments() | identity
    theirs = Settings(**saved.settings).arguments() | (
        saved.search.identity if saved.search else {}
    )
    differences = [
        f"{name}={brief(theirs.get(name))} rather than {brief(value)}"
        for name, value in ours.items()
        if theirs.get(name) != value
    ]
    if differences or internals.has_shape:
        raise ValueError(
            f"checkpoint {path} already holds {saved.stats['seen']:,} points, of a run with "
            f"{' and '.join(differences) or 'more than this archive has seen'}; "
            "load it with StreamArchive.load, remove it, or choose another path"
        )
    internals.restore(saved)
