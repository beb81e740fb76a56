"""The streams that the asv suite and the scripts share."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epsstream import Problem, StreamArchive, problems

Floats = NDArray[np.float64]


class Workload(NamedTuple):
    F: Floats
    eps: Any
    delta: Any

    def archive(self) -> StreamArchive:
        return StreamArchive(self.eps, self.delta)

    def run(self) -> StreamArchive:
        archive = self.archive()
        archive.add_batch(self.F)
        return archive


def designs(problem: Problem, count: int, seed: int = 0) -> Floats:
    size = count, len(problem.lower)
    return np.random.default_rng(seed).uniform(problem.lower, problem.upper, size)


def paper(name: str, count: int) -> Workload:
    problem = getattr(problems, name)()
    return Workload(problem.evaluate(designs(problem, count)), problem.eps, problem.delta)


def shell(count: int, k: int, thickness: float = 0.1) -> Floats:
    """Random directions with positive coordinates, at a distance from 1 to 1 + thickness."""
    rng = np.random.default_rng(k)
    directions = np.abs(rng.standard_normal((count, k)))
    lengths = rng.uniform(1, 1 + thickness, count) / np.sqrt(np.square(directions).sum(axis=1))
    return directions * lengths[:, None]


def moving(count: int, k: int) -> Floats:
    """A shell that improves by 2 in every objective, so that members are evicted all the time."""
    return shell(count, k) + 2 * (1 - np.arange(count)[:, None] / count)


def sweep(count: int) -> Floats:
    """Along a front, from one end to the other."""
    x = np.linspace(1, 6, count)
    return np.c_[x, 6 / x]


def grid_search(steps: int) -> Floats:
    """The outer loop goes along a front, and the inner one away from it."""
    along, away = np.indices((steps, steps)).reshape(2, -1) / (steps - 1)
    return np.c_[along, 1 - np.sqrt(along) + 0.3 * away]


def basins(size: int, count: int, seed: int = 0) -> tuple[Floats, Floats]:
    """One objective and four variables, in `count` small basins that are the same for any seed."""
    fixed, rng = np.random.default_rng(count).random((count, 5)), np.random.default_rng(seed)
    rows = fixed[rng.integers(count, size=size)]
    X = 10 * rows[:, 1:] + rng.uniform(-0.1, 0.1, (size, 4))
    return 6 * rows[:, :1] + rng.exponential(0.4, (size, 1)), X


SHELL_DELTAS = {1: 0.004, 2: 0.002, 3: 0.02, 5: 0.1, 8: 0.25, 15: 0.3}


def thick_shell(count: int, k: int) -> Workload:
    return Workload(shell(count, k, 0.3), 0.02, SHELL_DELTAS[k])


def untidy(kind: str, count: int, k: int) -> Workload:
    F, eps, delta = thick_shell(count, k)
    if kind == "penalties":
        F[np.random.default_rng(0).random(F.shape) < 0.05] = 1e12
    elif kind == "ascending":
        F = F[F[:, 0].argsort()]
    elif kind == "descending":
        F = F[(-F[:, 0]).argsort()]
    elif kind == "scales":
        scales = np.logspace(-9, 9, k)
        F, eps, delta = F * scales, eps * scales, delta * scales
    else:
        F[:, -1] = 1
    return Workload(F, eps, delta)


UNTIDY = ["penalties", "ascending", "descending", "scales", "constant"]


def optimiser_log(name: str, *arguments: int, **options: int) -> Floats:
    return optimiser_run(name, *arguments, **options)[0]


@cache
def optimiser_run(
    name: str, evaluations: int = 15_000, seed: int = 2, population: int = 100, **options: int
) -> tuple[Floats, Floats]:
    """F and X of each feasible point that pymoo's NSGA-II evaluates, or above k = 3 NSGA-III."""
    from pymoo.algorithms.moo import nsga2, nsga3
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem
    from pymoo.util.ref_dirs import get_reference_directions

    problem, generations = get_problem(name, **options), []
    algorithm = nsga2.NSGA2(population)
    if problem.n_obj > 3:
        algorithm = nsga3.NSGA3(get_reference_directions("uniform", problem.n_obj, n_partitions=6))

    def record(state: Any) -> None:
        generations.append(state.off.get("F", "X", "feas"))

    minimize(problem, algorithm, ("n_eval", evaluations), seed=seed, callback=record)
    F, X, feasible = map(np.concatenate, zip(*generations, strict=True))
    return F[feasible], X[feasible]
