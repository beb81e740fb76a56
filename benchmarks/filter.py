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
    truss = np.c_[X, problems.truss().evaluate(X)]
    uniform = np.random.default_rng(0).random((10**6, 6))
    for name, table, digits, columns, eps in [
        ("truss, 2 objectives", truss, 17, "4-5", ["50", "0.0005"]),
        ("truss, 2 objectives", truss, 6, "4-5", ["50", "0.0005"]),
        ("uniform, 3 objectives", uniform, 17, "0-2", ["0.01"] * 3),
        ("uniform, 6 objectives, --size 200", uniform, 17, "0-5", ["0.05"] * 6),
    ]:
        with tempfile.NamedTemporaryFile() as file:
            np.savetxt(file.name, table, f"%.{digits}g")
            common = [file.name, "-o", columns]
            ours = ["filter", *common, "--eps", ",".join(eps)]
            ours += ["--size", "200"] * name.endswith("200")
            commands = [
                ["-m", "epsstream", *ours],
                [pareto.__file__, *common, "-e", *eps],
            ]
            run = partial(subprocess.run, check=True, capture_output=True)
            jobs = [partial(run, [sys.executable, *command]) for command in commands]
            fast, theirs = race(*jobs, rounds=2)
            kept = [job().stdout.count(b"\n") for job in jobs]
        print(
            f"{name}, {digits} digits: pareto.py keeps {kept[1]:,} rows in {theirs:.1f} s; we keep "
            f"{kept[0]:,}, {theirs / fast:.1f} times as fast"
        )


if __name__ == "__main__":
    main()
