"""How well "evolve" searches: against pymoo's NSGA-II, against uniform draws, and for regions.

Usage: pip install -e ".[peers,pymoo]" && python benchmarks/search.py
"""

import time
from typing import Any

import moocore
import numpy as np
from pymoo.problems import get_problem
from pymoo.problems.multi.omnitest import OmniTest
from pymoo.problems.multi.sympart import SYMPARTRotated
from suite.workloads import Floats, optimiser_log
from timing import print_versions

from epsstream import Members, Problem, StreamArchive, problems, run_search

SEEDS = range(10, 15)
LONG = [
    "zdt1",
    "zdt3",
    "zdt4",
    "dtlz1",
    "dtlz2",
    "dtlz7",
    "welded_beam",
    "osy",
    "tnk",
    "mw1",
    "mw3",
]
SHORT = {"zdt1": {"n_var": 8}, "dtlz2": {"n_var": 7}, "welded_beam": {}, "carside": {}, "tnk": {}}


def from_pymoo(model: Any) -> Problem:
    def constraints(X: Floats) -> Floats:
        return model.evaluate(X, return_values_of=["G"])

    return Problem(
        lambda X: model.evaluate(X, return_values_of=["F"]),
        model.xl,
        model.xu,
        constraints=constraints if model.n_ieq_constr else None,
    )


def evolve(problem: Problem, eps: Any, evaluations: int, seed: int, **options: Any) -> Members:
    archive = StreamArchive(eps, **{"max_size": 1000} | options)
    run_search(problem, archive, evaluations, generator="evolve", seed=seed)
    return archive.members


def against_nsga2(name: str, evaluations: int, population: int, **options: int) -> None:
    logs = [optimiser_log(name, evaluations, seed, population, **options) for seed in SEEDS]
    front = moocore.filter_dominated(np.concatenate(logs))
    best = front.min(axis=0)
    spans = np.quantile(front, 0.95, axis=0) - best  # without the front's few extreme points

    def volume(F: Floats) -> float:
        return moocore.hypervolume(F, ref=best + 1.5 * spans) if len(F) else 0.0

    problem = from_pymoo(get_problem(name, **options))
    ours = [volume(evolve(problem, spans / 50, evaluations, seed).objectives) for seed in SEEDS]
    low, middle, high = np.quantile(ours, [0, 0.5, 1]) / np.median(list(map(volume, logs)))
    print(
        f"{name}, {evaluations:,}: {middle:.3f} of NSGA-II's hypervolume ({low:.2f} to {high:.2f})"
    )


def regions() -> None:
    for model, eps, count in [(SYMPARTRotated(), 0.3, 9), (OmniTest(3), 0.1, 27)]:
        found = [
            len(
                evolve(from_pymoo(model), eps, 20_000, seed, exclusion="both")
                .near_front()
                .families()
            )
            for seed in SEEDS
        ]
        print(f"{type(model).__name__}, 20,000: {found} families of {count} regions")


def against_uniform() -> None:
    ssw, corner = problems.ssw(), [201, 0.05]
    uniform = ssw.archive(max_size=1000)
    run_search(ssw, uniform, 10**6)
    started = time.process_time()
    runs = [evolve(ssw, ssw.eps, 20_000, seed) for seed in SEEDS]
    each = (time.process_time() - started) / 20_000 / len(SEEDS) * 1e6
    *ours, theirs = (
        moocore.hypervolume(m.objectives, ref=corner) for m in (*runs, uniform.members)
    )
    print(f"SSW: {min(ours):.3f} to {max(ours):.3f} from 20,000; {theirs:.3f} from 1e6 uniform")
    print(f"The whole search, with this cheap model, takes {each:.0f} µs a design")


if __name__ == "__main__":
    print_versions("pymoo", "moocore")
    for long_name in LONG:
        against_nsga2(long_name, 20_000, 100)
    for short_name, sizes in SHORT.items():
        against_nsga2(short_name, 500, 20, **sizes)
    regions()
    against_uniform()
