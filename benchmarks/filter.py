"""`epsstream filter` against pareto.py, as whole processes, on 1e6 rows of six columns.

Usage: pip install -e ".[peers]" && python benchmarks/filter.py
The two keep different rows: pareto.py keeps one per epsilon box on the front.
"""

import subprocess
import sys
import tempfile
from functools import partial

import numpy as np
import pareto
from suite.workloads import designs
from timing import print_versions, race

from epsstream import problems


def main() -> None:
    print_versions("pareto")
    X = designs(problems.truss(), 10**6)
    tables = {
        "truss, 2 of the columns": (
            np.c_[X, problems.truss().evaluate(X)],
            "4-5",
            ["50", "0.0005"],
        ),
        "uniform, all 6 columns": (np.random.default_rng(0).random((10**6, 6)), "0-5", ["0.1"] * 6),
    }
    for name, (table, columns, eps) in tables.items():
        with tempfile.NamedTemporaryFile() as file:
            np.savetxt(file.name, table, "%.17g")
            common = [file.name, "-o", columns]
            commands = [
                [sys.executable, "-m", "epsstream", "filter", *common, "--eps", ",".join(eps)],
                [sys.executable, pareto.__file__, *common, "-e", *eps],
            ]
            run = partial(subprocess.run, check=True, capture_output=True)
            ours, theirs = race(*(partial(run, command) for command in commands), rounds=2)
        print(f"{name}: {ours:.1f} s against {theirs:.1f} s, {theirs / ours:.1f} times as fast")


if __name__ == "__main__":
    main()
