"""Counts of instructions under valgrind. Unlike times, a busy machine does not move them."""

import os
import pickle
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from epsstream import StreamArchive

Job = Callable[[], object]

NAMES = [
    "truss", "add", "consume pairs", "small batches", "moving front", "five objectives",
    "log", "log's front", "all on the front", "many variables", "budget", "budget on a log",
    "budget with ends", "SSW",
]  # fmt: skip


def make_streams() -> dict[str, Any]:
    from .workloads import designs, moving, optimiser_log, paper, problems, shell

    return {
        "truss": tuple(paper("truss", 200_000)),
        "designs": designs(problems.truss(), 200_000),
        "ssw": tuple(paper("ssw", 500_000)),
        "moving": moving(20_000, 3),
        "shell": shell(20_000, 5, 0.3),
        "sphere": shell(20_000, 2, 0),
        "log": optimiser_log("dtlz2"),
    }


def make_jobs(streams: dict[str, Any]) -> list[Job]:
    """In the order of NAMES."""
    (F, eps, delta), X, log = streams["truss"], streams["designs"], streams["log"]
    rows, wide = list(map(tuple, F[:50_000].tolist())), np.random.default_rng(0).random((5000, 30))
    by_design = {"exclusion": "decision", "delta_x": 0.7}
    return [
        lambda: StreamArchive(eps, delta).add_batch(F),
        lambda: list(map(StreamArchive(eps, delta).add, rows)),
        lambda: StreamArchive(eps, delta).consume(zip(F, X[:50_000], strict=False)),
        lambda: list(map(StreamArchive(eps, delta).add_batch, F[:50_000].reshape(-1, 10, 2))),
        lambda: StreamArchive(0.02, 0.02).add_batch(streams["moving"]),
        lambda: StreamArchive(0.02, 0.1).add_batch(streams["shell"]),
        lambda: StreamArchive(0.02).add_batch(log),
        lambda: StreamArchive().add_batch(log),
        lambda: StreamArchive().add_batch(streams["sphere"]),
        lambda: StreamArchive(1, **by_design).add_batch(streams["sphere"][:5000], wide),
        lambda: StreamArchive(eps, max_size=1000).add_batch(F),
        lambda: StreamArchive(0.02, max_size=300).add_batch(log),
        lambda: StreamArchive(eps, max_size=1000).add_batch(F, X),
        lambda: StreamArchive(*streams["ssw"][1:]).add_batch(streams["ssw"][0]),
    ]


def run_counted(path: str) -> None:
    """Runs under callgrind, which writes out its count at each call of getppid."""
    import scipy.spatial  # noqa: F401  # or its import would be counted

    jobs = make_jobs(pickle.loads(Path(path).read_bytes()))
    switch_on = ["callgrind_control", "--instr=on", str(os.getpid())]
    subprocess.run(switch_on, check=True, capture_output=True)
    for job in jobs:
        os.getppid()
        job()
    os.getppid()


class Instructions:
    params = (NAMES,)
    param_names = ("workload",)
    timeout = 900

    def setup_cache(self) -> dict[str, int]:
        if shutil.which("valgrind") is None:
            raise RuntimeError("counting instructions needs valgrind; install it")
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "streams").write_bytes(pickle.dumps(make_streams()))
            options = "--tool=callgrind --instr-atstart=no --dump-before=getppid --quiet"
            subprocess.run(
                ["valgrind", *options.split(), "--callgrind-out-file=count", sys.executable, "-P",
                 __file__, "streams"],
                cwd=folder, env=os.environ | {"PYTHONHASHSEED": "0", "OPENBLAS_NUM_THREADS": "1"},
                check=True,
            )  # fmt: skip
            dumps = [Path(folder, f"count.{part + 2}").read_text() for part in range(len(NAMES))]
        counts = [int(re.findall(r"^totals: (\d+)", dump, re.MULTILINE)[0]) for dump in dumps]
        return dict(zip(NAMES, counts, strict=True))

    def track_instructions(self, counts: dict[str, int], workload: str) -> int:
        return counts[workload]

    track_instructions.unit = "instructions"


if __name__ == "__main__":
    run_counted(sys.argv[1])
