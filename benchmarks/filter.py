"""`epsstream filter` against two other ways, as whole processes, on tables of six columns.

Usage: pip install -e ".[test,peers]" && python benchmarks/filter.py
They keep different rows: polars and moocore the front, and pareto.py one per epsilon box on it.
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

WITH_MOOCORE = """
import sys, moocore, polars
table = polars.read_csv(sys.argv[1], has_header=False)
front = moocore.is_nondominated(table[:, : int(sys.argv[2])].to_numpy())
table.filter(front).write_csv(sys.stdout)
"""


def main() -> None:
    print_versions("polars", "moocore", "pareto")
    X = designs(problems.truss(), 3 * 10**6)
    for name, table, eps in [
        ("truss", np.c_[problems.truss().evaluate(X), X], ["50", "0.0005"]),
        ("uniform", np.random.default_rng(0).random((10**6, 6)), ["0.05"] * 6),
    ]:
        with tempfile.NamedTemporaryFile() as file:
            np.savetxt(file.name, table, "%.17g", ",")
            common = [file.name, "-o", f"0-{len(eps) - 1}"]
            ours = ["-m", "epsstream", "filter", *common, "--rel-eps", "2%"]
            commands = {
                "filter --size 200": [*ours, "--size", "200"],
                "filter --max-loss 1": [*ours, "--max-loss", "1"],
                "polars and moocore": ["-c", WITH_MOOCORE, file.name, str(len(eps))],
                "pareto.py": [pareto.__file__, *common, "-d", ",", "-e", *eps],
            }
            run = partial(subprocess.run, check=True, capture_output=True)
            times = race(*(partial(run, [sys.executable, *words]) for words in commands.values()))
        print(f"{name}: {len(table):,} rows, {len(eps)} objectives")
        for label, seconds in zip(commands, times, strict=True):
            print(f"  {label:<22}{seconds:6.2f} s")


if __name__ == "__main__":
    main()
