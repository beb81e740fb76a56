"""How well a race with `min_chance` finds the nearly optimal designs, and how long a call takes.

Usage: python benchmarks/noise.py

The true means are known. A race starts with two runs of each design, and ends with an average of
twelve. The agreement is the designs that are both chosen by their means and truly nearly optimal,
over those that are either.
"""

import time
from collections.abc import Callable

import numpy as np
import pandas as pd
from suite.workloads import Floats, shell
from timing import print_versions

from epsstream import losses, select

RUNS_EACH, SEEDS, LIKELY = 12, range(10), 0.7

Noise = Callable[[np.random.Generator, Floats], Floats]

radii = np.square(np.random.default_rng(0).uniform(-1, 1, (400, 2))).sum(axis=1, keepdims=True)
CASES: dict[str, tuple[Floats, float, Noise]] = {
    "A bowl, normal noise": (radii, 0.06, lambda rng, T: rng.normal(T, 0.15)),
    "Costs over six decades, 20% noise": (
        np.exp(7 * radii),
        0.3,
        lambda rng, T: T * rng.lognormal(-0.02, 0.2, T.shape),
    ),
    "Two objectives": (shell(400, 2, 1), 0.05, lambda rng, T: rng.normal(T, 0.07)),
    "Exponential waiting times": (1 + 2 * radii, 0.3, lambda rng, T: rng.exponential(T)),
    "Failures, as 0 or 1": (0.1 + 0.4 * radii, 0.1, lambda rng, T: 1.0 * rng.binomial(1, T)),
}


def race(true: Floats, eps: float, noise: Noise, seed: int) -> list[float]:
    rng, goals = np.random.default_rng(seed), list(range(true.shape[1]))
    everyone, is_good = np.arange(len(true)), losses(true, eps=eps) <= 1

    def run(designs: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(noise(rng, true[designs])).assign(design=designs)

    def agreement(runs: pd.DataFrame) -> float:
        chosen = losses(runs.groupby("design").mean(), eps=eps) <= 1
        return np.sum(chosen & is_good) / np.sum(chosen | is_good)

    runs = run(everyone.repeat(2))
    while True:
        left = select(runs, goals, eps=eps, decisions="design", average=True, min_chance=0.01)
        wanted = rng.permutation(left.design.repeat(left.rerun))
        if not len(wanted := wanted[: RUNS_EACH * len(true) - len(runs)]):
            break
        runs = pd.concat([runs, run(wanted)])
    likely = is_good[left.design[left.chance >= LIKELY]]
    listed = is_good[left.design].sum() / is_good.sum()
    evenly = agreement(run(everyone.repeat(RUNS_EACH)))
    return [agreement(runs), evenly, listed, likely.sum(), len(likely)]


def seconds_for(designs: int, k: int) -> float:
    rng, design = np.random.default_rng(0), np.arange(designs).repeat(3)
    runs = pd.DataFrame(rng.normal(rng.random((designs, k))[design], 0.1)).assign(design=design)
    started = time.perf_counter()
    select(runs, list(range(k)), eps=0.05, decisions="design", average=True, min_chance=0.01)
    return time.perf_counter() - started


if __name__ == "__main__":
    print_versions()
    print("case | raced | evenly | truly good, still listed | likely, truly good")
    for name, case in CASES.items():
        *shares, right, likely = np.mean([race(*case, seed) for seed in SEEDS], axis=0)
        print(name, *(f"{each:.2f}" for each in (*shares, right / likely)), sep=" | ")
    for k in 1, 2, 3, 5:
        print(f"100,000 designs with three runs each, k = {k}: {seconds_for(100_000, k):.1f} s")
