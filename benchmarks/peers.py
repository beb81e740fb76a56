"""Races other libraries on the same points, and checks their answers where the job is the same.

Usage: pip install -e ".[peers,pymoo]" && python benchmarks/peers.py
"""

import sys
from collections.abc import Callable, Iterable
from functools import partial

import moarchiving
import moocore
import numpy as np
import paretoarchive
import platypus
from suite.workloads import Floats, Workload, moving, optimiser_log, paper, shell, thick_shell
from timing import print_versions, race

from epsstream import StreamArchive, losses

Front = Iterable[Iterable[float]]
Rows = list[list[float]]


def ours_one_by_one(rows: Rows, eps: object = 0, delta: object = 0) -> Front:
    archive = StreamArchive(eps, delta)
    for row in rows:
        archive.add(row)
    return archive.members.objectives


def with_moocore(F: Floats) -> Front:
    return F[moocore.is_nondominated(F)]


def with_paretoarchive(rows: Rows) -> Front:
    return paretoarchive.PyBspTreeArchive(len(rows[0])).filter(rows)


def with_moarchiving(rows: Rows) -> Front:
    archive = moarchiving.get_mo_archive(n_obj=len(rows[0]))
    for row in rows:
        archive.add(row)
    return list(archive)


def with_platypus(rows: Rows, boxes: list[float]) -> Front:
    problem, archive = platypus.Problem(0, len(boxes)), platypus.EpsilonBoxArchive(boxes)
    for row in rows:
        solution = platypus.Solution(problem)
        solution.objectives[:] = row
        archive.add(solution)
    return [solution.objectives[:] for solution in archive]


def compare(label: str, ours: Callable[[], Front], theirs: Callable[[], Front], same: bool) -> None:
    mine, other = (sorted(map(tuple, job())) for job in (ours, theirs))
    if same and mine != other:
        sys.exit(f"{label}: the fronts differ, with {len(mine)} and {len(other)} points")
    our_time, their_time = race(ours, theirs, rounds=5)
    answer = "same front" if same else f"a different rule: {len(other)} members to {len(mine)}"
    print(f"{label:<54}{their_time / our_time:>9.2f}   {answer}", flush=True)


def whole_tables(tables: dict[str, Floats]) -> None:
    print(f"{'losses, against the front from moocore':<40}{'no tolerance':>14}{'rel_eps=0.02':>14}")
    for name, F in tables.items():
        theirs = partial(moocore.is_nondominated, F, keep_weakly=True)
        if not np.array_equal(losses(F) == 0, theirs()):
            sys.exit(f"{name}: the fronts differ")
        times = race(theirs, partial(losses, F), partial(losses, F, rel_eps=0.02), rounds=5)
        print(f"{name:<40}{times[0] / times[1]:>14.2f}{times[0] / times[2]:>14.2f}", flush=True)
    rng = np.random.default_rng(0)
    F, groups = rng.random((10**6, 2)), rng.integers(0, 20_000, 10**6)
    theirs = partial(moocore.is_nondominated_within_sets, F, groups, keep_weakly=True)
    if not np.array_equal(losses(F, by=groups) == 0, theirs()):
        sys.exit("the groups' fronts differ")
    ours = partial(losses, F, by=groups)
    times = race(theirs, ours, partial(ours, rel_eps=0.02), rounds=2)
    print(f"{'20,000 groups':<40}{times[0] / times[1]:>14.2f}{times[0] / times[2]:>14.2f}\n")


def main() -> None:
    print_versions("moocore", "py-paretoarchive", "moarchiving", "platypus-opt")
    print("Each figure is their time over ours.\n")
    streams = {
        "truss": paper("truss", 10**6).F,
        "shell, k = 2": shell(10**6, 2),
        "shell, k = 3": shell(10**6, 3),
        "shell, k = 5": shell(10**5, 5),
        "moving, k = 3": moving(300_000, 3),
    }
    hard = {
        "NSGA-II on ZDT1": optimiser_log("zdt1"),
        "NSGA-II on DTLZ2": optimiser_log("dtlz2"),
        "all on the front, k = 2": shell(500_000, 2, 0),
        "all on the front, k = 3": shell(500_000, 3, 0),
    }
    whole_tables(streams | hard)
    for name, F in (streams | hard).items():
        ours = lambda F=F: Workload(F, 0, 0).run().members.objectives  # noqa: E731
        compare(f"moocore, whole array: {name}, {len(F):,}", ours, partial(with_moocore, F), True)
    for name, F in streams.items():
        k = F.shape[1]
        peers = [("py-paretoarchive", with_paretoarchive, 100_000)]
        if k <= 3:  # with three objectives it is too slow for more points
            peers.append(("moarchiving", with_moarchiving, 20_000 if k == 2 else 500))
        for peer, job, count in peers:
            rows = F[:: len(F) // count].tolist()
            label = f"{peer}, lists: {name}, {len(rows):,}"
            compare(label, partial(ours_one_by_one, rows), partial(job, rows), True)
    for name, work in {"truss": paper("truss", 5000), "shell, k = 3": thick_shell(1000, 3)}.items():
        rows, boxes = work.F.tolist(), np.full(work.F.shape[1], work.delta).tolist()
        ours = partial(ours_one_by_one, rows, work.eps, work.delta)
        label = f"Platypus EpsilonBoxArchive: {name}, {len(rows):,}"
        compare(label, ours, partial(with_platypus, rows, boxes), False)


if __name__ == "__main__":
    main()
