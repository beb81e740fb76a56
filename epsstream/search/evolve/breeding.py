"""Makes children. It works in the unit cube, so that every variable's range counts alike."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ...arguments import Floats
from ...checkpoint.search_state import Arrays
from ...core.pairwise import nearest_others
from ...problems.problem import Problem, from_unit_cube
from .population import in_unit_cube

_FOUNDERS = 12  # results that must be in before any design is bred
# Shares of the children: while the front moves, and once it stands.
_UNIFORM_SHARE = 0.05, 0.1  # the convergence theorem needs it, and it finds new regions
_LOCALS_SHARE = 0.1, 0.7
_STANDING_PACE = 0.2  # at this pace the shares are halfway
_SHORT_SEARCH = 1500  # evaluations; a front that pauses before these has not yet come to rest

_DIFFERENTIAL_SHARE = 0.12  # of the elite's children
_CROSSOVER_INDEX = 15  # the larger, the closer a child stays to its parents
_MUTANTS, _ON_LINES = 0.15, 0.45  # shares of the locals' children; the rest take a small step
_NEIGHBOURS = 4  # that a line may lead to
_MUTATED_VARIABLES, _MOVED_INTEGERS = 0.8, 0.5  # in one child, on average
_RESET_SHARE = 0.2  # of the mutations: the variable is drawn anew, which crosses a plateau
# Steps are of every size between these powers of ten, since no one size suits a whole search.
_MUTATION_DECADES = -1.8, -1.15, -0.4  # the least, the commonest and the most
_LOCAL_DECADES = -3.2, -0.5


def breed(problem: Problem, population: Arrays, count: int, rng: np.random.Generator) -> Floats:
    n, elite, locals_ = len(problem.lower), population["elite"], population["locals"]
    evaluations, pace = population["pace"][0]
    if len(elite) < 2 or evaluations < _FOUNDERS:
        return from_unit_cube(problem, rng.random((count, n)))
    standing = 1 / (1 + (pace / _STANDING_PACE) ** 2 + (_SHORT_SEARCH / evaluations) ** 2)
    uniform, local = (np.interp(standing, [0, 1], each) for each in (_UNIFORM_SHARE, _LOCALS_SHARE))
    locals_ = locals_[locals_[:, -1] > 0]
    local *= len(locals_) > 1
    of_elite, of_locals, fresh = rng.multinomial(count, [1 - local - uniform, local, uniform])
    broods = [_of_elite(in_unit_cube(problem, elite[:, :n]), elite[:, -1], of_elite, rng)]
    if of_locals:
        parents = in_unit_cube(problem, locals_[:, :n])
        broods.append(_of_locals(parents, locals_[:, -1], of_locals, rng))
    children, mothers = map(np.concatenate, zip(*broods, strict=True))
    bred = _as_designs(problem, children, mothers, rng)
    return np.concatenate([bred, from_unit_cube(problem, rng.random((fresh, n)))])


def _of_elite(
    parents: Floats, weights: Floats, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Children, and the parent that each is most like."""
    shape = count, parents.shape[1]
    mothers, fathers, others = parents[_picks(weights, (3, count), rng)]
    differential = rng.random((count, 1)) < _DIFFERENTIAL_SHARE

    # Simulated binary crossover: half of the variables move to near either parent's value.
    lots, sides = rng.random((2, *shape))
    spread = np.where(lots < 0.5, 2 * lots, 0.5 / (1 - lots)) ** (1 / (_CROSSOVER_INDEX + 1))
    shares = np.where(sides < 0.5, 0, 0.5 + np.copysign(spread / 2, sides - 0.75))
    children = mothers + shares * (fathers - mothers)
    _mutate(children, rng.random(shape) < _MUTATED_VARIABLES / shape[1], rng)

    # A differential step moves the variables together, as along the edge of a constraint.
    stepped = mothers + rng.uniform(0.2, 0.9, (count, 1)) * (fathers - others)
    return np.where(differential, stepped, children), mothers


def _of_locals(
    parents: Floats, weights: Floats, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    shape = count, parents.shape[1]
    chosen = _picks(weights, (count,), rng)
    mothers = parents[chosen]
    children, kinds = mothers.copy(), rng.random(count)
    _mutate(children, _some_variables(shape, rng) & (kinds < _MUTANTS)[:, None], rng)
    near = np.flatnonzero((kinds >= _MUTANTS) & (kinds < 1 - _ON_LINES))
    sizes = 10 ** rng.uniform(*_LOCAL_DECADES, (len(near), 1))
    moving = _some_variables((len(near), shape[1]), rng) | (rng.random((len(near), 1)) < 0.6)
    children[near] += moving * sizes * rng.normal(size=moving.shape)

    # A region of good designs is a thin curve or sheet, which the line to a neighbour follows.
    along = np.flatnonzero(kinds >= 1 - _ON_LINES)
    places = rng.integers(min(_NEIGHBOURS, len(parents) - 1), size=len(along), dtype=np.intp) + 1
    lines = parents[nearest_others(parents, chosen[along], places)] - mothers[along]
    children[along] = mothers[along] + rng.uniform(-1, 1, (len(along), 1)) * lines
    return children, mothers


def _picks(weights: Floats, shape: tuple[int, ...], rng: np.random.Generator) -> NDArray[np.intp]:
    return np.searchsorted(weights.cumsum()[:-1], rng.uniform(0, weights.sum(), shape))


def _mutate(children: Floats, chosen: NDArray[np.bool_], rng: np.random.Generator) -> None:
    count = int(chosen.sum())
    moved = children[chosen] + _steps(count, rng)
    children[chosen] = np.where(rng.random(count) < _RESET_SHARE, rng.random(count), moved)


def _steps(count: int, rng: np.random.Generator) -> Floats:
    return np.asarray(10 ** rng.triangular(*_MUTATION_DECADES, count) * rng.normal(size=count))


def _some_variables(shape: tuple[int, int], rng: np.random.Generator) -> NDArray[np.bool_]:
    """A few in each row, and at least one."""
    lots = rng.random(shape)
    return np.asarray((lots < 1 / shape[1]) | (lots == lots.min(axis=1, keepdims=True)))


def _as_designs(
    problem: Problem, children: Floats, mothers: Floats, rng: np.random.Generator
) -> Floats:
    spans, integer = problem.upper - problem.lower, problem.integer
    children = children.clip(0, 1)
    forced = np.zeros(children.shape, bool)
    if integer.any():
        # Rounding up or down at random keeps the mean of a step that is smaller than 1.
        levels = np.floor(children * spans + rng.uniform(1e-6, 1 - 1e-6, children.shape))
        children = np.where(integer, levels / np.maximum(spans, 1), children)
        forced = integer & (rng.random(children.shape) < _MOVED_INTEGERS / len(spans))
    # A child that equals its mother would waste an evaluation.
    twins = np.flatnonzero((np.abs(children - mothers) < 1e-14).all(axis=1))
    forced[twins] = _some_variables((len(twins), len(spans)), rng)
    rows, columns = np.nonzero(forced)
    steps = _steps(len(rows), rng)
    least = integer[columns] / np.maximum(spans[columns], 1)  # an integer moves by at least 1
    steps = np.copysign(np.maximum(np.abs(steps), least), steps)
    blocked = np.where(steps > 0, children[rows, columns] >= 1, children[rows, columns] <= 0)
    children[rows, columns] += np.where(blocked, -steps, steps)
    X = problem.lower + children * spans
    return np.asarray(np.where(integer, np.round(X), X).clip(problem.lower, problem.upper))
