"""What `select` gathers from each partition of a large table, and what a partition costs."""

import pickle
import tempfile
from functools import partial
from pathlib import Path
from unittest import mock

import dask.dataframe as dd
import pandas as pd
from suite.workloads import shell
from timing import race

from epsstream import select
from epsstream._select import partitions

ROWS = 500_000


def main(path: Path) -> None:
    for thickness in 30, 0.1:
        pd.DataFrame(shell(ROWS, 3, thickness), columns=list("abc")).to_parquet(path)
        table = dd.read_parquet(path)
        with mock.patch.object(partitions, "SortedFronts", wraps=partitions.SortedFronts) as spy:
            select(table, list("abc"), rel_eps=0.01)
        front = spy.call_args.args[1]
        job = partial(lambda table: select(table, list("abc"), rel_eps=0.01).compute(), table)
        ours, reading = race(job, table.compute)
        print(
            f"a shell of thickness {thickness}: a front of {len(front.F):,} of {ROWS:,} rows, in "
            f"{len(pickle.dumps(front)) / 1000:,.0f} kB; {ours:.2f} s, "
            f"or {ours / reading:.1f} readings"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder, "part.parquet"))
