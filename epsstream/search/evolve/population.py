"""Chooses the parents. A row holds a design, its minimised objectives and its violation."""

import numpy as np
from numpy.typing import NDArray

from ...arguments import Floats
from ...checkpoint.search_state import Arrays
from ...core.dominance import undominated
from ...core.loss import losses
from ...core.neighbourhoods import locally_undominated
from ...core.pairwise import count_neighbours, farthest_first, front_ranks
from ...core.thinning import choose_spread
from ...problems.problem import Problem
from ..history import usable_tolerance

# A small elite converges fast, and a large one covers the front. So it grows with the search.
_LEAST_ELITE, _MOST_ELITE = 12, 400
_ELITE_PER_ROOT = 0.45  # times the square root of the evaluations, for two objectives
# The pace is the tolerances that the front has gained in about this last share of the search.
_PACE_MEMORY, _FASTEST_PACE = 0.15, 5
_PRESSURE = 3  # the most rivals in a tournament for being a parent

_NEIGHBOURHOOD = 0.1  # of each variable's range
_GOOD_LOCALS, _OTHER_LOCALS = 150, 40  # those that are nearly optimal, and those that are not yet
_OTHERS_PER_NEIGHBOURHOOD = 5
_LOCALS_INTERVAL = 250  # rows between two choices of the locals; more where variables make it dear
_WITNESSES, _MOST_WITNESSED_VARIABLES = 300, 6

_MOST_CANDIDATES = 1500  # new rows that are compared with each other
_MOST_VALUES = 1 << 20  # in the designs of one group


def no_population() -> Arrays:
    """Parents have one more column, their weight. `pace` is [evaluations, the front's gain]."""
    nothing = np.empty((0, 0))
    return {
        "elite": nothing,
        "locals": nothing,
        "recent": nothing,
        "pace": np.array([[0.0, _FASTEST_PACE]]),
    }


def learn(problem: Problem, population: Arrays, rows: Floats, tolerance: Floats) -> Arrays:
    n, width, count = len(problem.lower), rows.shape[1], len(rows)
    most = max(_MOST_VALUES // n, 4)
    evaluations, pace = population["pace"][0]
    evaluations += count
    rows = rows[~np.isnan(rows[:, -1]) & np.isfinite(rows[:, :n]).all(axis=1)]
    rows[:, -1] = np.maximum(rows[:, -1], 0)
    old = population["elite"].reshape(-1, width + 1)[:, :-1]
    size = _ELITE_PER_ROOT * np.sqrt(evaluations * len(tolerance) / 2)
    elite, front = _choose_elite(old, rows, n, int(min(max(size, _LEAST_ELITE), _MOST_ELITE, most)))

    locals_ = population["locals"].reshape(-1, width + 1)
    recent = np.concatenate([population["recent"].reshape(-1, width), rows[rows[:, -1] == 0]])
    if len(front):
        tolerance = usable_tolerance(tolerance, front)
        weight = min(count / (_PACE_MEMORY * evaluations), 1)
        gain = _gain(old[old[:, -1] == 0, n:-1], front, tolerance)
        pace = min((1 - weight) * pace + gain, _FASTEST_PACE)
        if len(recent) >= min(_LOCALS_INTERVAL + 10 * n, evaluations / 4, most):
            pool = np.concatenate([locals_[:, :-1], recent[-_MOST_CANDIDATES:]])
            locals_, recent = _choose_locals(problem, pool, front, tolerance, most), recent[:0]
    pacing = np.array([[evaluations, pace]])
    return {"elite": elite, "locals": locals_, "recent": recent, "pace": pacing}


def _gain(old: Floats, front: Floats, tolerance: Floats) -> float:
    """By how many tolerances the front is better than a member of the old elite, on average."""
    if not len(old):
        return 1.0
    with np.errstate(all="ignore"):
        units = tolerance[:, 0] + tolerance[:, 1] * np.abs(old)
        leads = np.full((len(old), len(front)), np.inf)
        for j in range(old.shape[1]):
            np.fmin(leads, (old[:, j, None] - front[:, j]) / units[:, j, None], out=leads)
    return float(leads.max(axis=1).clip(0, 10).mean())


def _choose_elite(old: Floats, new: Floats, n: int, size: int) -> tuple[Floats, Floats]:
    """Whole fronts while they fit, a spread of the next, and then the least infeasible.

    Returns them with their weights as parents, and the objectives of those on the first front.
    """
    pool = np.concatenate([new, old])  # of equals the newer stays, so that a plateau can be crossed
    feasible, infeasible = pool[pool[:, -1] == 0], pool[pool[:, -1] > 0]
    if len(feasible) > _MOST_CANDIDATES / 2:  # the old elite is enough to fall back on
        leading = undominated(feasible[:, n:-1])
        feasible = feasible[leading | (np.arange(len(feasible)) >= len(feasible) - size)]
    feasible = feasible[_distinct_in_order(feasible[:, n:-1])]
    F = np.ascontiguousarray(feasible[:, n:-1])
    ranks = front_ranks(F)
    kept = np.ones(len(F), bool)
    if len(F) > size:
        last = np.partition(ranks, size - 1)[size - 1]
        kept, tied = ranks < last, np.flatnonzero(ranks == last)
        room = size - int(kept.sum())
        kept[tied] = choose_spread(F[tied], F.shape[1], np.zeros(len(tied)), room)[0]
    least_infeasible = infeasible[:, -1].argsort(kind="stable")[: max(size - len(F), 0)]
    elite = np.concatenate([feasible[kept], infeasible[least_infeasible]])
    # A weight falls with the share of the elite that is on a better front, as in a tournament.
    # While some are infeasible, or the elite is still tiny, its variety matters more than speed.
    ahead = np.searchsorted(np.sort(ranks[kept]), ranks[kept]) / size
    weights = (
        np.ones(len(elite)) if len(F) < size else (1 - ahead) ** min(size / _LEAST_ELITE, _PRESSURE)
    )
    return np.column_stack([elite, weights]), F[kept & (ranks == 0)]


def _distinct_in_order(vectors: Floats) -> NDArray[np.intp]:
    order = np.lexsort(vectors.T)
    is_new = np.ones(len(order), bool)
    is_new[1:] = (vectors[order[1:]] != vectors[order[:-1]]).any(axis=1)
    return order[is_new]


def _choose_locals(
    problem: Problem, pool: Floats, front: Floats, tolerance: Floats, most: int
) -> Floats:
    """Rows that no neighbour dominates, each with its weight as a parent; and the witnesses."""
    n = len(problem.lower)
    unit, F = in_unit_cube(problem, pool[:, :n]), np.ascontiguousarray(pool[:, n:-1])
    loss = losses(F, front, tolerance)
    by_loss = np.argsort(loss, kind="stable")
    best = by_loss[locally_undominated(F, unit, np.full(n, _NEIGHBOURHOOD))[by_loss]]
    good, others = best[loss[best] <= 1], best[loss[best] > 1][: 5 * _OTHER_LOCALS]
    good = good[farthest_first(unit[good], min(_GOOD_LOCALS, most))]
    turn = count_neighbours(unit[others], _NEIGHBOURHOOD)[0] // _OTHERS_PER_NEIGHBOURHOOD
    others = others[np.sort(np.argsort(turn, kind="stable")[: min(_OTHER_LOCALS, most)])]

    # Each neighbourhood has an equal share of the children, however many parents it has. The
    # others together count as one or a few, and the better of them most.
    parents = np.concatenate([good, others])
    weights = 1 / (1 + count_neighbours(unit[parents], _NEIGHBOURHOOD).sum(axis=0))
    if len(others):
        hopes = weights[len(good) :] / np.arange(1, len(others) + 1)
        weights[len(good) :] = hopes / hopes.sum() * np.sqrt(max(weights[: len(good)].sum(), 1))
    witnesses = _witnesses(unit, by_loss[~np.isin(by_loss, parents)])
    weights = np.concatenate([weights, np.zeros(len(witnesses))])
    return np.column_stack([pool[np.concatenate([parents, witnesses])], weights])


def _witnesses(unit: Floats, by_loss: NDArray[np.intp]) -> NDArray[np.intp]:
    """The best row in each cell of a grid. They have no children.

    Without them, a design on the slope to a known region would have no better neighbour, and so
    would pass for a new region. In many variables no grid is small enough to help.
    """
    if unit.shape[1] > _MOST_WITNESSED_VARIABLES:
        return by_loss[:0]
    sides = max(int(_WITNESSES ** (1 / unit.shape[1])), 3)
    cells = (unit[by_loss] * sides).astype(np.intp) @ (sides + 1) ** np.arange(unit.shape[1])
    return by_loss[np.sort(np.unique(cells, return_index=True)[1])[:_WITNESSES]]


def in_unit_cube(problem: Problem, X: Floats) -> Floats:
    spans = problem.upper - problem.lower
    return np.asarray(((X - problem.lower) / np.where(spans > 0, spans, 1)).clip(0, 1))
