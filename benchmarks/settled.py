"""How often an end that "surrogate" calls settled is wrong.

Usage: python benchmarks/settled.py [first seed]

In the smooth problems, each objective is a bowl in coordinates that are bent, so that its valley
curves. The Pareto set is then known in closed form, and SLSQP finds the true ends on the exact
model from many starts.

The engineering problems are pymoo's, and the response surfaces are random quadratics with a ripple.
For those, `true_ends.py` finds the ends. It starts from a long search by "evolve", and from the
points of the front that the ends of "surrogate" lean on, which it puts to its own test.
"""

import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from typing import NamedTuple

import numpy as np
from pymoo.problems import get_problem
from scipy.optimize import minimize
from scipy.special import softmax
from suite.workloads import Floats
from timing import print_versions
from true_ends import TrueEnds

from epsstream import Problem, StreamArchive, run_search

EPS = 0.05
WRONG = 0.05  # of the true range
MOST_EVALUATIONS = 400  # for each variable
STARTS = 12  # of the reference's search for each end
HALF_WIDTH = 3  # of the box, which holds the whole Pareto set

# Objectives, variables, and the longest axis of a bowl over its shortest.
ONE_OBJECTIVE = list(product([1], [2, 3, 4, 6], [10, 100, 1000]))
SEVERAL = list(product([2, 3, 4], [3, 5], [3, 30]))

# With several objectives, a designer seldom wants the whole front, so those also run with limits.
ENGINEERING = [
    *product(["cantilevered_beam", "pressure_vessel"], [False]),
    *product(["truss2d", "welded_beam", "carside"], [False, True]),
]
SURFACES = list(product([(2, 5), (3, 4), (3, 6), (4, 5)], [False, True]))  # objectives, variables
REL_EPS = 0.02, 0.1
REFERENCE_EVALUATIONS, REFERENCE_FRONT = 100_000, 100
EVOLVE = {"generator": "evolve", "on_error": "skip"}

# The ends; those settled; of them, the too narrow and the too wide; evaluations a variable.
Verdict = tuple[int, int, int, int, float]


class BentBowls:
    def __init__(self, k: int, n: int, elongation: float, seed: int) -> None:
        rng = np.random.default_rng([k, n, elongation, seed])
        self.k, self.n = k, n
        self.centres = rng.uniform(-0.7, 0.7, (k, n))
        self.bends = rng.uniform(-0.4, 0.4, n - 1)
        valley = np.geomspace(1, elongation, n)[:, None] * np.linalg.qr(rng.normal(size=(n, n)))[0]
        self.centres = self.centres[0] + self.centres @ np.linalg.inv(valley).T
        self.maps = (np.eye(n) + rng.normal(0, 0.2, (k, n, n))) @ valley
        self.curvatures = self.maps.transpose(0, 2, 1) @ self.maps

    def bent(self, X: Floats, sign: int = 1) -> Floats:
        """Every variable but the first is shifted by the first's square; -1 undoes that."""
        return X + sign * np.append(0, self.bends) * X[..., :1] ** 2

    def bowls(self, Z: Floats) -> Floats:
        offsets = np.einsum("jab,...jb->...ja", self.maps, Z[..., None, :] - self.centres)
        return np.sqrt(1 + 2 * (offsets**2).sum(axis=-1))

    def __call__(self, X: Floats) -> Floats:
        return self.bowls(self.bent(X))

    def optimum(self, weights: Floats) -> Floats:
        """The point of the Pareto set that minimises this weighted sum of the quadratics."""
        weighted = weights[:, None, None] * self.curvatures
        return np.linalg.solve(weighted.sum(0), np.einsum("jab,jb->a", weighted, self.centres))

    def true_end(self, variable: int, sign: int) -> float:
        """Searches the weights of a Pareto point, and an offset that is within eps of it."""
        k, rng = self.k, np.random.default_rng(0)
        rounded = np.linalg.inv(self.maps[0])  # offsets in which the first bowl is round

        def pair(v: Floats) -> tuple[Floats, Floats]:
            best = self.optimum(softmax(v[:k]))
            return best, best + rounded @ v[k:]

        def slack(v: Floats) -> Floats:
            best, z = pair(v)
            return self.bowls(best) + EPS - self.bowls(z)

        solves = (
            minimize(
                lambda v: -sign * self.bent(pair(v)[1], -1)[variable],
                np.append(rng.normal(0, 2, k), rng.normal(0, 0.02, self.n)),
                method="SLSQP",
                constraints={"type": "ineq", "fun": slack},
                options={"ftol": 1e-9},
            )
            for _ in range(STARTS)
        )
        return -sign * min(solve.fun for solve in solves if slack(solve.x).min() > -1e-6)


def searched(problem: Problem, seed: int = 0, **tolerance: float) -> StreamArchive:
    archive = problem.archive(max_size=2000, **tolerance)
    options = {"generator": "surrogate", "seed": seed, "callback": lambda search: search.settled}
    most = MOST_EVALUATIONS * len(problem.lower)
    run_search(problem, archive, most, on_error="skip", **options)
    return archive


def verdict(archive: StreamArchive, true: Floats) -> Verdict:
    spans, n = list(archive.members.near_front().ranges().values()), len(true)
    is_settled = np.array([span.status for span in spans]) == "settled"
    widths = np.broadcast_to(np.diff(true), true.shape)
    beyond = ((np.array(spans) - true) * [-1, 1])[is_settled] / widths[is_settled]
    return 2 * n, len(beyond), sum(beyond < -WRONG), sum(beyond > WRONG), archive.stats.seen / n


def judged_bowls(case: tuple[int, int, float, int]) -> list[Verdict]:
    model = BentBowls(*case)
    archive = searched(Problem(model, [-HALF_WIDTH] * model.n, HALF_WIDTH), eps=EPS)
    true = np.array([[model.true_end(i, sign) for sign in (-1, 1)] for i in range(model.n)])
    return [verdict(archive, true)]


class Model(NamedTuple):
    outputs: Callable[[Floats], Floats]  # the objectives, and then the constraints
    k: int
    lower: Floats
    upper: Floats

    def problem(self, limits: Floats | None = None) -> Problem:
        constraints = self.outputs(self.upper[None]).shape[1] - self.k or None
        return Problem(self.outputs, self.lower, self.upper, constraints=constraints, limits=limits)

    def true_ranges(
        self, limits: Floats | None, rel_eps: float, front: Floats, suspects: Floats
    ) -> Floats:
        k, sides = self.k, self.upper - self.lower

        def unscaled(unit: Floats) -> Floats:
            values = self.outputs(self.lower + unit * sides)
            return values if limits is None else np.c_[values, values[:, :k] - limits]

        front, suspects = (front - self.lower) / sides, (suspects - self.lower) / sides
        scales = np.median(abs(unscaled(np.random.default_rng(0).random((99, len(sides))))), axis=0)
        scales[:k] = 1
        ends = TrueEnds(lambda unit: unscaled(unit) / scales, k, lambda f: rel_eps * abs(f))
        return self.lower[:, None] + ends.ranges(front, suspects) * sides[:, None]


def engineering_model(name: str) -> Model:
    model = get_problem(name)

    @np.errstate(divide="ignore")  # the truss's bars may have no section
    def outputs(X: Floats) -> Floats:
        return np.hstack(model.evaluate(X, return_values_of=["F", "G"]))

    return Model(outputs, model.n_obj, model.xl, model.xu)


def surface_model(k: int, n: int) -> Model:
    """Each objective ignores one variable, so parts of the front's edge are only weakly optimal."""
    rng = np.random.default_rng([k, n])
    centres, mixes = rng.uniform(-1, 1, (k, n)), np.eye(n) + rng.normal(0, 0.3, (k, n, n))
    mixes[np.arange(k), :, np.arange(k)] = 0

    def outputs(X: Floats) -> Floats:
        offsets = np.einsum("jab,pjb->pja", mixes, X[:, None] - centres)
        return 1 + (offsets**2 / 2 + np.sin(3 * offsets) / 20).sum(axis=2)

    return Model(outputs, k, -np.ones(n), np.ones(n))


def leaned_on(archive: StreamArchive) -> Floats:
    """Return the designs of the front that reach the ends with the least loss."""
    good, front = archive.members.near_front(), archive.members.front()
    ends = good.objectives[np.isin(good.ids, [span.ids for span in good.ranges().values()])]
    return front.decisions[(ends[:, None] / front.objectives).max(axis=2).argmin(axis=1)]


def judged_design(case: tuple[tuple[str | tuple[int, int], bool], float, int]) -> list[Verdict]:
    (name, is_limited), rel_eps, first = case
    model = engineering_model(name) if isinstance(name, str) else surface_model(*name)
    limits = None
    if is_limited:  # a limit cuts off the worst quarter of the front's points in its objective
        run_search(whole := model.problem(), front := whole.archive(max_size=500), 20_000, **EVOLVE)
        limits = np.quantile(front.members.objectives, 0.75, axis=0)
    problem = model.problem(limits)
    archives = [searched(problem, seed, rel_eps=rel_eps) for seed in (first, first + 1)]
    long = problem.archive(rel_eps=rel_eps, max_size=5000)
    run_search(problem, long, REFERENCE_EVALUATIONS, **EVOLVE)
    front = [long.members.front().thin(REFERENCE_FRONT).decisions, *map(leaned_on, archives)]
    suspects = [each.members.near_front().decisions for each in (long, *archives)]
    true = model.true_ranges(limits, rel_eps, np.vstack(front), np.vstack(suspects))
    return [verdict(archive, true) for archive in archives]


def summarise(name: str, verdicts: list[list[Verdict]]) -> None:
    results = np.concatenate(verdicts)
    ends, settled, narrow, wide = results[:, :4].sum(axis=0)
    print(
        f"{name}, {len(results)} searches: {settled:.0f} of {ends:.0f} ends settled, "
        f"{narrow:.0f} too narrow, {wide:.0f} too wide; "
        f"a median of {np.median(results[:, 4]):.0f} evaluations a variable",
        flush=True,
    )


if __name__ == "__main__":
    print_versions("scipy", "pymoo")
    first = int(sys.argv[1]) if sys.argv[1:] else 0
    with ProcessPoolExecutor() as pool:
        for kind, problems in [("engineering problems", ENGINEERING), ("surfaces", SURFACES)]:
            designs = list(pool.map(judged_design, product(problems, REL_EPS, [first])))
            for place, (name, is_limited) in enumerate(problems):
                own = designs[place * len(REL_EPS) :][: len(REL_EPS)]
                summarise(f"{name}{' with limits' * is_limited}", own)
            summarise(f"all the {kind}", designs)
        for name, shapes in [("one objective", ONE_OBJECTIVE), ("several objectives", SEVERAL)]:
            cases = [(*shape, seed) for shape in shapes for seed in (first, first + 1)]
            summarise(name, list(pool.map(judged_bowls, cases)))
