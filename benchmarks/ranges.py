"""How true the ranges are, and how the searches do on COCO's bi-objective suite.

Usage: pip install -e ".[peers,pymoo]" && python benchmarks/ranges.py [kept] [found] [coco]
"""

import os
import re
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from suite.workloads import Floats, designs, optimiser_run
from timing import print_versions

from epsstream import Members, Problem, StreamArchive, problems, run_search

SEEDS = range(3)
EVALUATIONS = {"surrogate": 300, "evolve": 2000}  # for each variable


def ends_of(members: Members) -> Floats:
    return np.transpose(list(members.near_front().ranges().values()))


def agreement(found: Floats, true: Floats) -> float:
    """1 less the errors of a variable's two ends, as a share of its true range, on average."""
    errors = np.abs(found - true).sum(axis=0) / (true[1] - true[0])
    return float((1 - errors).clip(0).mean())


def kept() -> None:
    X = designs(problems.ssw(), 200_000)
    streams = {"SSW, uniform": (problems.ssw().evaluate(X), X)}
    streams |= {f"NSGA-II, {name}": optimiser_run(name) for name in ("osy", "welded_beam", "zdt1")}
    for name, stream in streams.items():
        archives = (StreamArchive(rel_eps=0.05, max_size=size) for size in (300, len(stream[0])))
        small, whole = (ends_of(fed(archive, *stream)) for archive in archives)
        print(f"{name}: max_size=300 keeps {agreement(small, whole):.2f} of the stream's ranges")


def fed(archive: StreamArchive, F: Floats, X: Floats) -> Members:
    archive.add_batch(F, X)
    return archive.members


def known_ranges() -> Iterator[tuple[str, Problem, Floats]]:
    """Norms of a linear map, whose sets within 0.1 of the optimum have known shadows."""
    for name, n, norm, dual in [
        ("smooth", 5, 2, 2),
        ("smooth", 10, 2, 2),
        ("smooth", 20, 2, 2),
        ("kinked", 5, 1, np.inf),
    ]:
        rng = np.random.default_rng(n)
        A = np.geomspace(1, 10, n)[:, None] * np.linalg.qr(rng.normal(size=(n, n)))[0]
        best = rng.uniform(-0.5, 0.5, n)
        half = 0.1 ** (1 / norm) * np.linalg.norm(np.linalg.inv(A), dual, axis=1)

        def model(X: Floats, A: Floats = A, best: Floats = best, norm: int = norm) -> Floats:
            # A curved function of it keeps the set, and makes the model no plain quadratic.
            return 0.1 * np.log1p((np.abs((X - best) @ A.T) ** norm).sum(axis=1)) / np.log(1.1)

        yield (
            f"{name}, {n} variables",
            Problem(model, [-1] * n, 1),
            np.stack([best - half, best + half]),
        )


def found() -> None:
    for name, problem, true in known_ranges():
        for generator in ("surrogate", "evolve"):
            runs = [searched(problem, generator, seed, true) for seed in SEEDS]
            share, evaluations, final, each = np.median(runs, axis=0)
            print(
                f"{name}, {generator}: {share:.2f} of the true ranges after {evaluations:,.0f} "
                f"evaluations; {final:.0%} of the ends final; {each:.2g} ms a design"
            )


def searched(problem: Problem, generator: str, seed: int, true: Floats) -> list[float]:
    """Until it has settled, or has used its evaluations."""
    archive, started = problem.archive(eps=0.1, max_size=2000), time.perf_counter()
    options = {"generator": generator, "seed": seed, "callback": lambda search: search.settled}
    seen = run_search(problem, archive, EVALUATIONS[generator] * len(problem.lower), **options).seen
    each = (time.perf_counter() - started) / seen * 1000
    spans = archive.members.near_front().ranges().values()
    final = np.mean([status != "open" for span in spans for status in span.status])
    return [agreement(ends_of(archive.members), true), seen, final, each]


def coco() -> None:
    for generator, n, evaluations in [
        ("surrogate", 5, 100),
        ("surrogate", 10, 200),
        ("surrogate", 5, 500),
        ("evolve", 5, 5000),
    ]:
        gaps = hypervolume_gaps(generator, n, evaluations)
        # The suite's 58 targets for the gap to the best known hypervolume.
        targets = [*-(10 ** np.arange(-5, -3.9, 0.2)), 0, *10 ** np.arange(-5, 0.05, 0.1)]
        share = np.less_equal.outer(gaps, targets).mean()
        print(f"COCO, {generator}, {n} variables, {evaluations:,} evaluations: {share:.1%}")


def hypervolume_gaps(generator: str, n: int, evaluations: int) -> list[float]:
    """For the first instance of each function, as COCO's own observer logs them."""
    import cocoex

    cocoex.log_level("error")
    home = Path.cwd()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)  # the observer writes below the working folder
        try:
            observer = cocoex.Observer("bbob-biobj", "")
            for model in cocoex.Suite("bbob-biobj", "instances: 1", f"dimensions: {n}"):
                problem = Problem(model.observe_with(observer), [-5] * n, 5, vectorized=False)
                run_search(problem, StreamArchive(max_size=1000), evaluations, generator=generator)
                model.free()
            logs = " ".join(path.read_text() for path in Path(folder).rglob("*.info"))
        finally:
            os.chdir(home)
    return [float(gap) for gap in re.findall(r"\d+:\d+\|(\S+?)(?=[,\s]|$)", logs)]


if __name__ == "__main__":
    print_versions("scipy")
    parts = {"kept": kept, "found": found, "coco": coco}
    for part in sys.argv[1:] or parts:
        parts[part]()
