"""The same work in several builds of the package, as times over that of the first build.

Usage: python benchmarks/kernels.py BUILT_CHECKOUT...     docs/platforms.md says how to build them.
"""

import os
import pickle
import subprocess
import sys
import zlib
from functools import partial

import numpy as np
from suite.workloads import Workload, moving, optimiser_log, paper, thick_shell
from timing import print_versions, race

from epsstream import losses

TURNS = 5  # the builds take turns, so that a busy spell slows them all


def time_here(workloads: dict[str, Workload]) -> dict[str, tuple[float, int]]:
    """Return each job's seconds, and a checksum of its answer."""
    results = {}
    for name, work in workloads.items():
        judge = partial(losses, work.F, rel_eps=0.02)
        adding, judging = race(work.run, judge)
        results[f"add_batch, {name}"] = adding, zlib.crc32(work.run().members.ids.tobytes())
        results[f"losses, {name}"] = judging, zlib.crc32(judge().tobytes())
    return results


def time_in(checkout: str, workloads: bytes) -> dict[str, tuple[float, int]]:
    environment = os.environ | {"PYTHONPATH": os.path.abspath(checkout)}
    return pickle.loads(
        subprocess.check_output([sys.executable, __file__], input=workloads, env=environment)
    )


def compare(checkouts: list[str]) -> None:
    workloads = {
        "truss": paper("truss", 10**6),
        "log of ZDT1, k = 2": Workload(optimiser_log("zdt1"), 0.02, 0.004),
        "log of DTLZ2, k = 3": Workload(optimiser_log("dtlz2"), 0.02, 0.004),
        "log of DTLZ2, k = 5": Workload(optimiser_log("dtlz2", n_obj=5), 0.02, 0.004),
        "shell, k = 5": thick_shell(200_000, 5),
        "moving, k = 3": Workload(moving(200_000, 3), 0.02, 0.02),
    }
    turns = [[time_in(each, pickle.dumps(workloads)) for each in checkouts] for _ in range(TURNS)]
    print(f"{'':<32}{'ms':>8}", *(f"{each[-14:]:>14}" for each in checkouts[1:]))
    for job in sorted(turns[0][0]):
        seconds, answers = np.array([[build[job] for build in turn] for turn in turns]).T
        if np.ptp(answers):
            sys.exit(f"{job}: the builds give different answers")
        first, *others = seconds.min(axis=1)
        print(f"{job:<32}{first * 1e3:>8.1f}", *(f"{each / first:>14.2f}" for each in others))


if __name__ == "__main__":
    if sys.argv[1:]:
        print_versions()
        compare(sys.argv[1:])
    else:
        pickle.dump(time_here(pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
