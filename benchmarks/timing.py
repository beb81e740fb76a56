"""Timing for the scripts in this folder."""

import platform
import time
from collections.abc import Callable
from importlib.metadata import version


def race(*jobs: Callable[[], object], rounds: int = 3) -> list[float]:
    """Each job's best time. They take turns, so that a busy spell slows them all."""
    best = [float("inf")] * len(jobs)
    for _ in range(rounds):
        for index, job in enumerate(jobs):
            started = time.perf_counter()
            job()
            best[index] = min(best[index], time.perf_counter() - started)
    return best


def print_versions(*packages: str) -> None:
    listed = ", ".join(f"{name} {version(name)}" for name in ("epsstream", "numpy", *packages))
    print(f"Python {platform.python_version()} on {platform.machine()}; {listed}\n")
