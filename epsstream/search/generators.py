"""Where a search's designs come from.

Each generator is a function of the position in the search, the seed and perhaps the members. It
keeps no other random state, so a resumed search draws what an unbroken one would.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..archive import StreamArchive
from ..arguments import Floats, as_floats, brief, check_choice
from ..core.dominance import undominated
from ..members import Members
from ..problems.problem import Problem, from_unit_cube

Breed: TypeAlias = "Callable[[Problem, Members, int, np.random.Generator], ArrayLike]"
Draw: TypeAlias = Callable[[int, int], Floats]  # (position, count) -> designs

GENERATORS = ("uniform", "sobol", "evolve")

_UNIFORM_SHARE = 0.1
_CROSSOVER_SHARE = 0.3
_FRONT_SHARE = 0.75  # of the parents; the rest keep the nearly optimal regions filling
_CANDIDATES_PER_CHILD = 8
_STEP_DECADES = (-2.5, -0.2)  # of a variable's range


def make_draw(generator: str | Breed, problem: Problem, archive: StreamArchive, seed: int) -> Draw:
    if callable(generator):
        return _breeding(generator, problem, archive, seed)
    check_choice(generator, "generator", GENERATORS)
    if generator == "evolve":
        return _breeding(evolve, problem, archive, seed)
    return (_uniform if generator == "uniform" else _sobol)(problem, seed)


def _uniform(problem: Problem, seed: int) -> Draw:
    def draw(position: int, count: int) -> Floats:
        n = len(problem.lower)
        bits = np.random.PCG64(seed).advance(position * n)  # the points of problem.stream
        return from_unit_cube(problem, np.random.Generator(bits).random((count, n)))

    return draw


def _sobol(problem: Problem, seed: int) -> Draw:
    from scipy.stats import qmc

    sequence = qmc.Sobol(len(problem.lower), bits=53, rng=seed)

    def draw(position: int, count: int) -> Floats:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The balance properties")  # they hold for the whole
            while (behind := position - sequence.num_generated) > 0:
                sequence.random(min(behind, count))  # fast_forward fails above 32 bits
            return from_unit_cube(problem, sequence.random(count))

    return draw


def _breeding(breed: Breed, problem: Problem, archive: StreamArchive, seed: int) -> Draw:
    def draw(position: int, count: int) -> Floats:
        rng = np.random.default_rng([seed, position])
        X = as_floats(breed(problem, archive.members, count, rng), "the generator's result").copy()
        if X.shape != (count, len(problem.lower)) or not np.isfinite(X).all():
            raise ValueError(
                f"the generator gave {brief(X)} with shape {X.shape}; return finite designs with "
                f"shape {(count, len(problem.lower))}"
            )
        return X

    return draw


def evolve(problem: Problem, members: Members, count: int, rng: np.random.Generator) -> Floats:
    """Cross and mutate members. The uniform share is what the convergence theorem needs."""
    shape = count, len(problem.lower)
    fresh = from_unit_cube(problem, rng.random(shape))
    if not len(members):
        return fresh
    # A sample's front stands in for the whole, so that a large archive costs no more.
    sample = np.unique(rng.integers(len(members), size=_CANDIDATES_PER_CHILD * count))
    leaders = sample[undominated(members.objectives[sample], members.maximize)]
    from_front = rng.random((2, count)) < _FRONT_SHARE
    parents = np.where(from_front, rng.choice(leaders, (2, count)), rng.choice(sample, (2, count)))
    mothers, fathers = members.decisions[parents]
    crossed = (rng.random((count, 1)) < _CROSSOVER_SHARE) & (rng.random(shape) < 0.5)
    children = np.where(crossed, fathers, mothers)

    # Steps of every size, since no one size suits both the start and the end of a search.
    span = problem.upper - problem.lower
    steps = span * 10 ** rng.uniform(*_STEP_DECADES, (count, 1)) * rng.normal(size=shape)
    if problem.integer.any():
        outward = np.copysign(np.ceil(np.abs(steps)), steps)
        blocked = np.where(outward > 0, children >= problem.upper, children <= problem.lower)
        steps = np.where(problem.integer, np.where(blocked, -outward, outward), steps)
    # A few variables change, and at least one. Real ones can also all move together.
    lots = rng.random(shape)
    mutated = (lots < 1.5 / shape[1]) | (lots == lots.min(axis=1, keepdims=True))
    mutated |= (rng.random((count, 1)) < 0.5) & ~problem.integer
    children = np.clip(children + steps * mutated, problem.lower, problem.upper)
    return np.where(rng.random((count, 1)) < _UNIFORM_SHARE, fresh, children)
