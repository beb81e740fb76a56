"""The asv benchmarks of whole tables and of files."""

import subprocess
import sys
from pathlib import Path

import numpy as np

import epsstream

from .workloads import designs, optimiser_log, paper, shell

TABLES = {
    "truss": lambda: paper("truss", 10**6).F,
    "shell, k = 3": lambda: shell(200_000, 3),
    "shell, k = 5": lambda: shell(50_000, 5),
    "log of ZDT1": lambda: optimiser_log("zdt1"),
    "log of DTLZ2": lambda: optimiser_log("dtlz2"),
    "all on the front, k = 3": lambda: shell(100_000, 3, 0),
}


class Losses:
    params = (list(TABLES),)
    param_names = ("table",)

    def setup(self, table: str) -> None:
        self.F, self.losses = TABLES[table](), epsstream.losses

    def time_front(self, table: str) -> None:
        self.losses(self.F)

    def time_with_a_tolerance(self, table: str) -> None:
        self.losses(self.F, rel_eps=0.02)


class Groups:
    def setup(self) -> None:
        rng = np.random.default_rng(0)
        self.F, self.groups = rng.random((10**6, 2)), rng.integers(0, 20_000, 10**6)

    def time_losses(self) -> None:
        epsstream.losses(self.F, rel_eps=0.02, by=self.groups)


class Chances:
    """20,000 designs with three noisy runs each."""

    params = ([1, 3],)
    param_names = ("objectives",)

    def setup(self, k: int) -> None:
        rng, design = np.random.default_rng(0), np.arange(20_000).repeat(3)
        results = rng.normal(rng.random((k, 20_000))[:, design], 0.1)
        self.runs = {"design": design} | {f"f{j}": each for j, each in enumerate(results)}

    def time_select(self, k: int) -> None:
        goals = list(self.runs)[1:]
        epsstream.select(
            self.runs, goals, eps=0.05, decisions="design", average=True, min_chance=0.01
        )


class Filter:
    """Whole processes, on 500,000 rows of the truss."""

    params = (["--size 200", "--max-loss 1"],)
    param_names = ("choice",)

    def setup_cache(self) -> str:
        X = designs(epsstream.problems.truss(), 500_000)
        np.savetxt("truss.csv", np.c_[paper("truss", len(X)).F, X], "%.17g", ",")
        return str(Path("truss.csv").resolve())

    def time_filter(self, path: str, choice: str) -> None:
        words = ["-m", "epsstream", "filter", path, "-o", "0,1", "--rel-eps", "2%", *choice.split()]
        subprocess.run([sys.executable, *words], check=True, capture_output=True)
