"""A duration is its seconds, wherever an objective is read."""

from datetime import timedelta

import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset
import pytest

from epsstream import Problem, Search, StreamArchive, losses, run_search, select
from epsstream.integrations import watch

TOOK = [timedelta(seconds=3), timedelta(milliseconds=1500), timedelta(minutes=1)]
SECONDS = [3, 1.5, 60]
TABLES = {
    "pandas": lambda took: pd.DataFrame({"took": pd.to_timedelta(took)}),
    "pandas objects": lambda took: pd.DataFrame({"took": pd.Series(took, dtype=object)}),
    "pandas on Arrow": lambda took: pa.table({"took": took}).to_pandas(types_mapper=pd.ArrowDtype),
    "polars": lambda took: pl.DataFrame({"took": took}),
    "Arrow": lambda took: pa.table({"took": took}),
    "Arrow batch": lambda took: pa.record_batch({"took": took}),
    "SQL's intervals": lambda took: pa.table(
        {"took": pa.array(took, pa.month_day_nano_interval())}
    ),
    "structured": lambda took: np.array(took, "m8[us]").astype([("took", "m8[ns]")]),
}


def keeping_all(**options):
    return StreamArchive(np.inf, 0, exclusion="none", **options)


def seconds_in(archive):
    return archive.members.objectives.ravel().tolist()


@pytest.mark.parametrize("make", TABLES.values(), ids=TABLES)
def test_every_reader_of_a_table_agrees(make):
    consumed, batched = (keeping_all(objective_names=["took"]) for _ in range(2))
    consumed.consume(make(TOOK))
    batched.add_batch(make(TOOK))
    assert seconds_in(consumed) == seconds_in(batched) == SECONDS
    assert losses(make(TOOK), "took", eps=1).tolist() == [1.5, 0, 58.5]
    assert len(select(make(TOOK), "took", eps=timedelta(seconds=2))) == 2


@pytest.mark.parametrize("make", TABLES.values(), ids=TABLES)
def test_the_rows_before_a_missing_duration_stay_and_are_read_alike(make):
    archive = keeping_all(objective_names=["took"])
    with pytest.raises(ValueError, match=r"position 3: f\[0\] is nan"):
        archive.consume(make([*TOOK, None]))
    assert seconds_in(archive) == SECONDS


@pytest.mark.parametrize("kind", [lambda each: each, pd.Timedelta, np.timedelta64])
def test_points_records_and_results_agree(kind):
    took = list(map(kind, TOOK))
    added, recorded, watched, told = archives = [
        keeping_all(objective_names=["took"]) for _ in range(4)
    ]
    for each in took:
        added.add(each)
        recorded.add({"took": each})
        watch(watched, lambda x, each=each: each)([0.5])
    Search(Problem(None, [0], [1]), told).tell([[0], [0.5], [1]], took)
    assert list(map(seconds_in, archives)) == [SECONDS] * 4


def test_a_row_of_a_structured_array_is_read_as_the_array_is():
    archive = keeping_all(objective_names=["took"])
    archive.consume(iter(TABLES["structured"](TOOK)))
    assert seconds_in(archive) == SECONDS


@pytest.mark.parametrize("unit", ["ms", "ns"])
def test_a_number_beside_a_duration_does_not_take_its_unit(unit):
    took = np.array(TOOK, f"m8[{unit}]")
    archive = keeping_all()
    archive.add([took[1], 7])
    problem = Problem(lambda X: (took[: len(X)], np.full(len(X), 7)), [0], [1])
    run_search(problem, searched := keeping_all(), 2)
    assert (seconds_in(archive), seconds_in(searched)) == ([1.5, 7], [3, 7, 1.5, 7])


def test_a_duration_among_a_watched_designs_values_stays_a_duration():
    archive = keeping_all()
    watch(archive, lambda design: 1.0)([TOOK[0], 2])
    assert archive.members.payloads == ([TOOK[0], 2],)


@pytest.mark.parametrize(
    "make",
    [
        lambda: pl.LazyFrame({"took": TOOK}),
        lambda: pyarrow.dataset.dataset(TABLES["Arrow"](TOOK)),
        lambda: duckdb.from_arrow(TABLES["Arrow"](TOOK)),
        lambda: dd.from_pandas(TABLES["pandas"](TOOK), npartitions=2),
    ],
)
def test_lazy_tables_agree(make):
    archive = keeping_all(objective_names=["took"])
    archive.consume(make())
    assert seconds_in(archive) == SECONDS
    found = select(make(), "took", eps=timedelta(seconds=2))
    assert np.asarray(found["loss"]).tolist() == [0.75, 0]


def test_an_sql_interval_is_its_seconds_unless_it_has_months():
    took = [pa.MonthDayNano(each) for each in ([0, 1, 0], [0, 0, 10**9], [2, 0, 0])]
    table, archive = pa.table({"took": took}), keeping_all(objective_names=["took"])
    assert losses(table[:2], eps=1).tolist() == [86_399, 0]
    for read in (keeping_all().add_batch, keeping_all().consume, archive.consume, losses):
        with pytest.raises(TypeError, match="has an interval of 2 months"):
            read(table)
    assert seconds_in(archive) == [86_400, 1]
