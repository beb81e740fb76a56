"""The asv benchmarks."""

import math
from collections import deque
from operator import itemgetter
from typing import Any

import numpy as np
import scipy.spatial  # noqa: F401  # or the first rebuild would be timed with its import

from epsstream import Point, StreamArchive, problems

from .workloads import (
    UNTIDY,
    Workload,
    basins,
    designs,
    moving,
    optimiser_log,
    paper,
    shell,
    thick_shell,
    untidy,
)

VARIABLE_DELTAS = {10: 0.45, 30: 0.7, 100: 0.86}


class WaysOfAdding:
    def setup(self) -> None:
        self.work = paper("truss", 200_000)
        self.X = designs(problems.truss(), 200_000)
        self.tuples = list(map(tuple, self.work.F.tolist()))
        self.points = [Point(f, payload=i) for i, f in enumerate(self.tuples)]

    def time_add(self) -> None:
        add = self.work.archive().add
        for f in self.tuples:
            add(f)

    def time_add_batch(self) -> None:
        self.work.run()

    def time_add_batch_with_decisions_and_payloads(self) -> None:
        self.work.archive().add_batch(self.work.F, self.X, payloads=range(len(self.X)))

    def time_add_batch_of_ten(self) -> None:
        add_batch = self.work.archive().add_batch
        for F in self.work.F.reshape(-1, 10, 2):
            add_batch(F)

    def time_consume_a_problems_stream(self) -> None:
        self.work.archive().consume(problems.truss().stream(200_000))

    def time_consume_tuples(self) -> None:
        self.work.archive().consume(self.tuples)

    def time_consume_rows(self) -> None:
        self.work.archive().consume(self.work.F)

    def time_consume_pairs(self) -> None:
        self.work.archive().consume(zip(self.work.F, self.X, strict=True))

    def time_consume_points(self) -> None:
        self.work.archive().consume(self.points)


class Records:
    """Against the two floors: fetching each record's values, and one batch."""

    names = "volume", "displacement", "a", "b", "c", "d"

    def setup(self) -> None:
        self.work, self.X = paper("truss", 200_000), designs(problems.truss(), 200_000)
        rows = np.c_[self.work.F, self.X].tolist()
        self.dicts = [dict(zip(self.names, row, strict=True)) for row in rows]
        self.with_text = [row | {"d": "thin" if row["d"] < 2 else "thick"} for row in self.dicts]
        self.chunks = list(zip(np.split(self.work.F, 20), np.split(self.X, 20), strict=True))

    def archive(self) -> StreamArchive:
        names = {"objective_names": self.names[:2], "decision_names": self.names[2:]}
        return StreamArchive(self.work.eps, max_size=1000, **names)

    def time_fetching_the_values(self) -> None:
        deque(map(itemgetter(*self.names), self.dicts), 0)

    def time_dicts(self) -> None:
        self.archive().consume(self.dicts)

    def time_dicts_with_text(self) -> None:
        self.archive().consume(self.with_text)

    def time_one_batch(self) -> None:
        self.archive().add_batch(self.work.F, self.X)

    def time_chunks(self) -> None:
        self.archive().consume(self.chunks)


class Ends:
    """What it costs a budget to keep the ends of the ranges."""

    def setup(self) -> None:
        self.work, self.X = paper("truss", 10**6), designs(problems.truss(), 10**6)

    def time_with_decisions(self) -> None:
        StreamArchive(self.work.eps, max_size=1000).add_batch(self.work.F, self.X)

    def time_without_decisions(self) -> None:
        StreamArchive(self.work.eps, max_size=1000).add_batch(self.work.F)


class Exclusions:
    params = (["objective", "decision", "both", "none", "local"],)
    param_names = ("exclusion",)

    def setup(self, exclusion: str) -> None:
        self.X = designs(problems.rudolph(), 500_000)
        self.F = problems.rudolph().evaluate(self.X)

    def run(self, exclusion: str) -> StreamArchive:
        delta_x = 0.1 if exclusion in ("decision", "both", "local") else None
        archive = StreamArchive(0.1, 0.02, exclusion=exclusion, delta_x=delta_x)
        archive.add_batch(self.F, self.X)
        return archive

    def time_rudolph(self, exclusion: str) -> None:
        self.run(exclusion)

    def track_members(self, exclusion: str) -> int:
        return len(self.run(exclusion))

    track_members.unit = "members"


def by_designs(rule: str, eps: float = 9, delta_x: float = 0.2) -> StreamArchive:
    options: dict[str, Any] = {
        "decision": {"exclusion": "decision"},
        "local": {},
        "local with max_size": {"max_size": 200},
        "metric": {"distance": "chebyshev"},
        "function": {"distance": lambda a, b: math.dist(a.x, b.x) / 2},
    }[rule]
    return StreamArchive(eps, delta_x=delta_x, **{"exclusion": "local"} | options)


class Regions:
    """The best of each region, against "decision", which keeps the first."""

    params = (["basins", "worst first", "shell"], ["decision", "local", "local with max_size"])
    param_names = ("stream", "rule")

    def setup(self, stream: str, rule: str) -> None:
        F, X = basins(200_000, 5000)
        order = (-F[:, 0]).argsort() if stream == "worst first" else slice(None)
        self.points, self.radii = (F[order], X[order]), (9.0, 0.2)
        if stream == "shell":
            self.points = shell(100_000, 3), np.random.default_rng(0).random((100_000, 2))
            self.radii = 0.05, 0.1

    def time_add_batch(self, stream: str, rule: str) -> None:
        by_designs(rule, *self.radii).add_batch(*self.points)


class RegionsByDistance:
    params = (["local", "metric", "function"],)
    param_names = ("rule",)

    def setup(self, rule: str) -> None:
        self.points = basins(5000, 100)

    def time_add_batch(self, rule: str) -> None:
        by_designs(rule).add_batch(*self.points)


class RegionsInLongStreams:
    params = ([1_000_000, 10_000_000],)
    param_names = ("points",)

    def peakmem_stream(self, points: int) -> None:
        archive, chunk = by_designs("local"), 10_000
        for seed in range(points // chunk):
            archive.add_batch(*basins(chunk, 5000, seed))


class Objectives:
    params = ([1, 2, 3, 5, 8, 15],)
    param_names = ("k",)

    def setup(self, k: int) -> None:
        self.work = thick_shell(300_000 // k**2, k)

    def time_shell(self, k: int) -> None:
        self.work.run()

    def time_pareto_front(self, k: int) -> None:
        self.work._replace(eps=0, delta=0).run()

    def track_members(self, k: int) -> int:
        return len(self.work.run())

    track_members.unit = "members"


class Streams:
    params = (["moving", *UNTIDY], [2, 3])
    param_names = ("kind", "k")

    def setup(self, kind: str, k: int) -> None:
        self.work = untidy(kind, 50_000, k) if kind in UNTIDY else thick_shell(1, k)
        if kind == "moving":
            self.work = self.work._replace(F=moving(50_000, k))

    def time_add_batch(self, kind: str, k: int) -> None:
        self.work.run()


class OptimiserLogs:
    params = (["zdt1", "dtlz2"],)
    param_names = ("problem",)

    def setup(self, name: str) -> None:
        self.F = optimiser_log(name)

    def time_front(self, name: str) -> None:
        StreamArchive().add_batch(self.F)

    def time_papers_rule(self, name: str) -> None:
        StreamArchive(0.02).add_batch(self.F)

    def time_max_size(self, name: str) -> None:
        StreamArchive(0.02, max_size=1000).add_batch(self.F)


class AllOnTheFront:
    params = ([2, 3],)
    param_names = ("k",)

    def setup(self, k: int) -> None:
        self.F = shell(50_000, k, 0)

    def time_front(self, k: int) -> None:
        StreamArchive().add_batch(self.F)

    def time_max_size(self, k: int) -> None:
        StreamArchive(max_size=1000).add_batch(self.F)


class ManyVariables:
    params = (list(VARIABLE_DELTAS), ["decision", "both"])
    param_names = ("n", "exclusion")

    def setup(self, n: int, exclusion: str) -> None:
        self.F, self.X = shell(20_000, 2), np.random.default_rng(0).random((20_000, n))

    def time_add_batch(self, n: int, exclusion: str) -> None:
        archive = StreamArchive(0.05, exclusion=exclusion, delta_x=VARIABLE_DELTAS[n])
        archive.add_batch(self.F, self.X)


class Workers:
    params = (["truss", "shell, k = 8", "moving"], [1, 2])
    param_names = ("stream", "workers")

    def setup(self, stream: str, workers: int) -> None:
        self.work = {
            "truss": lambda: paper("truss", 2 * 10**6),
            "shell, k = 8": lambda: thick_shell(200_000, 8),
            "moving": lambda: Workload(moving(100_000, 3), 0.02, 0.02),
        }[stream]()

    def time_add_batch(self, stream: str, workers: int) -> None:
        self.work.archive().add_batch(self.work.F, workers=workers)


class PaperProblems:
    params = (["truss", "ssw"],)
    param_names = ("problem",)

    def setup(self, name: str) -> None:
        self.work = paper(name, 10**6)

    def time_add_batch(self, name: str) -> None:
        self.work.run()


class ArchiveSizes:
    params = ([1000, 10_000, 100_000],)
    param_names = ("members",)

    def setup(self, members: int) -> None:
        self.work = Workload(shell(members, 3), 0.2, 1e-4)

    def time_admit_all(self, members: int) -> None:
        self.work.run()


class PaperStreams:
    params = (["truss", "ssw"], [1_000_000, 10_000_000])
    param_names = ("problem", "points")

    def run(self, name: str, points: int) -> StreamArchive:
        problem, chunk = getattr(problems, name)(), 10_000
        archive = problem.archive()
        for seed in range(points // chunk):
            X = designs(problem, chunk, seed)
            archive.add_batch(problem.evaluate(X), X)
        return archive

    def peakmem_stream(self, name: str, points: int) -> None:
        self.run(name, points)

    def track_members(self, name: str, points: int) -> int:
        return len(self.run(name, points))

    track_members.unit = "members"


def timeraw_import() -> str:
    return "import epsstream"
