"""A table that is not in memory gives the rows of the whole, however it is cut."""

import itertools
import os
import tempfile
import warnings
from unittest.mock import Mock

import dask
import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset
import pytest
from helpers import assert_same
from hypothesis import given, settings
from hypothesis import strategies as st

from epsstream import StreamArchive, losses, select
from epsstream._data import lazy
from epsstream._select import judging, keys, partitions


def on_dask(parts):
    with dask.config.set({"dataframe.convert-string": False}):
        return dd.from_map(pd.DataFrame.copy, parts, meta=parts[0][:0], enforce_metadata=False)


def in_arrow(parts):
    schema = pa.Schema.from_pandas(pd.concat(parts), preserve_index=False)
    return [pa.Table.from_pandas(part, schema, preserve_index=False) for part in parts]


SOURCES = {
    "Dask": on_dask,
    "polars": lambda parts: pl.concat(pl.from_arrow(part).lazy() for part in in_arrow(parts)),
    "DuckDB": lambda parts: duckdb.from_arrow(pa.concat_tables(in_arrow(parts))),
    "Arrow": lambda parts: pyarrow.dataset.dataset(in_arrow(parts)),
}
QUESTIONS = [
    {},
    {"by": "kind", "max_loss": 2},
    {"by": ["kind", "design"], "max_loss": np.inf},
    {"by": "kind", "size": 3},
    {"errors": ["error", None], "standard_errors": 1},
    {"decisions": "design", "by": "kind", "average": True, "standard_errors": 1},
    {"decisions": "design", "by": "kind", "average": True, "min_chance": 0.05, "size": 4},
    {"errors": ["error", None], "by": "kind", "min_chance": 0.05},
]


def drawn_table(seed, rows):
    rng = np.random.default_rng(seed)
    a, b = rng.normal(size=(2, rows)).round(rng.integers(0, 3))
    kinds = pd.array(rng.choice(["x", "y", None], rows), "string")
    table = {"a": np.where(rng.random(rows) < 0.1, np.nan, a), "b": b, "kind": kinds}
    more = {"design": rng.integers(0, 9, rows), "error": rng.random(rows) / 4}
    return pd.DataFrame(table | more | {"task": rng.integers(0, 2, rows), "row": range(rows)})


@pytest.mark.sampled(3)
@pytest.mark.parametrize("source", SOURCES)
@settings(max_examples=15)
@given(
    seed=st.integers(0, 999),
    cuts=st.lists(st.integers(0, 120), max_size=9),
    question=st.sampled_from(QUESTIONS),
    tolerance=st.sampled_from([{}, {"eps": [1, 0]}, {"eps": 0.3, "rel_eps": 0.2}]),
    collected=st.sampled_from([0, 0, 50, 120]),
)
def test_any_cuts_give_the_rows_and_the_warnings_of_the_whole(
    source, seed, cuts, question, tolerance, collected
):
    whole, edges = drawn_table(seed, 120), [0, *sorted(cuts), 120]
    table = SOURCES[source]([whole[a:b] for a, b in itertools.pairwise(edges)])
    with (
        pytest.MonkeyPatch.context() as patch,
        warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught,
    ):
        warnings.simplefilter("ignore", DeprecationWarning)  # an old Dask has its own
        wanted = select(whole, ["a", "b"], maximize="b", **question, **tolerance)
        warned = len(caught)
        patch.setattr(lazy, "BATCH_ROWS", 20)
        patch.setattr(partitions, "MOST_COLLECTED", collected)
        patch.setattr(judging, "FEWEST_SCREENED", 1)
        with dask.config.set(scheduler="sync"):
            found = select(table, ["a", "b"], maximize="b", **question, **tolerance)
            found = found.compute() if source == "Dask" else found.to_pandas()
    assert (list(found), len(caught)) == (list(wanted), 2 * warned)
    assert source != "Dask" or found.index.equals(wanted.index)
    np.testing.assert_allclose(found.drop(columns="kind"), wanted.drop(columns="kind"), rtol=1e-12)


@pytest.mark.parametrize("source", SOURCES)
def test_consume_takes_the_parts_in_order_and_losses_names_the_way(source):
    whole = drawn_table(0, 50)
    table = SOURCES[source]([whole[:20], whole[:0], whole[20:]])
    archives = [StreamArchive(0.5, objective_names=["a", "b"], on_invalid="skip") for _ in range(2)]
    for archive, points in zip(archives, (whole, table), strict=True):
        archive.consume(points)
    assert_same(*archives)
    with pytest.raises(TypeError, match=r"is lazy; select\(table, objectives, max_loss"):
        losses(table, "a")


def test_a_row_that_only_another_part_makes_nearly_optimal_is_found():
    parts = [
        pd.DataFrame({"a": [10, 10.1], "b": [10.0, 12]}),
        pd.DataFrame({"a": [9.9], "b": [11.5]}),
    ]
    assert select(on_dask(parts), ["a", "b"], eps=1).compute().a.tolist() == [10, 10.1, 9.9]


def test_parts_that_differ_in_type_or_lack_a_column():
    first = pd.DataFrame({"f": [1, 2], "g": [3, 4]})
    second = pd.DataFrame({"f": [0.5, 9], "g": [3.0, None]})
    assert select(on_dask([first, second]), "f", by="g").compute().f.tolist() == [2, 0.5, 9]
    with pytest.raises(ValueError, match="a part of the table lacks"):
        select(on_dask([first, second[["f"]]]), "f", by="g")
    with pytest.raises(TypeError, match="which is text"):
        select(on_dask([first, second.assign(f="fast")]), "f")


def test_a_key_is_one_group_however_the_parts_spell_it():
    spellings = [
        3,
        3.0,
        "3",
        " 3",
        True,
        "true",
        1,
        None,
        np.nan,
        "NA",
        2**60,
        2**60 + 1,
        (3,),
        [3],
    ]
    rng = np.random.default_rng(0)
    whole = pd.DataFrame(
        {name: [spellings[at] for at in rng.integers(14, size=400)] for name in "uv"}
    )
    whole["f"] = rng.random(400)
    table = on_dask([whole[at : at + 20] for at in range(0, 400, 20)])
    for by in "u", ["u", "v"]:
        with dask.config.set({"dataframe.convert-string": False}):
            found = select(table, "f", by=by, eps=1).compute()
        assert found.loss.tolist() == losses(whole, "f", by=by, eps=1).tolist()


@pytest.mark.parametrize("source", SOURCES)
def test_a_keys_text_is_found_once_and_a_part_meets_only_its_own_fronts(source, monkeypatch):
    row = np.arange(2000)
    whole = pd.DataFrame({"f": -row, "u": row // 10, "v": [f"k{each % 5}" for each in row]})
    table = SOURCES[source]([whole[at : at + 100] for at in range(0, 2000, 100)])
    monkeypatch.setattr(lazy, "BATCH_ROWS", 100)
    monkeypatch.setattr(partitions, "MOST_COLLECTED", 0)
    monkeypatch.setattr(keys, "key_of", key_of := Mock(wraps=keys.key_of))
    monkeypatch.setattr(partitions, "rows_within", judge := Mock(wraps=judging.rows_within))
    found = select(table, "f", by=["u", "v"])
    assert len(found.compute() if source == "Dask" else found) == 1000
    assert key_of.call_count <= 6
    assert sum(len(call.args[0]) for call in judge.call_args_list) <= 2 * len(whole)


@pytest.mark.parametrize(
    "change", [lambda part, n: pl.concat([part, part[1:]] * n), lambda part, n: part + n * 1e-15]
)
def test_a_table_that_changes_is_read_once_or_refused(change, monkeypatch):
    readings = itertools.count(1)
    table = pl.LazyFrame({"f": [1.0, 2]}).map_batches(
        lambda part: change(part, next(readings)), streamable=False
    )
    assert select(table, "f")["loss"].to_list() == [0]
    monkeypatch.setattr(partitions, "MOST_COLLECTED", 1)
    with pytest.raises(ValueError, match="reads it twice"):
        select(table, "f")


def test_size_keeps_an_index_of_two_levels():
    runs = pd.DataFrame({"u": [1, 1, 2], "v": [1, 2, 1], "f": [3.0, 1, 2]})
    means = dd.from_pandas(runs, npartitions=2).groupby(["u", "v"]).mean()
    assert select(means, "f", eps=5, size=1).compute().index.tolist() == [(1, 2)]


def test_names_that_would_have_two_meanings_are_refused():
    part = pd.DataFrame({"g": [1], "f": [2.0]})
    with pytest.raises(ValueError, match="only a part of the table has the column 'loss'"):
        select(on_dask([part, part.assign(loss=1)]), "f").compute()
    joined = duckdb.sql("select 1 g, 2 f, 3 f")
    with pytest.raises(ValueError, match="rename the repeated"):
        select(joined, "f", decisions="g", average=True)


@pytest.mark.slow
def test_a_worker_that_is_killed_in_the_middle_loses_nothing():
    from dask.distributed import Client, LocalCluster

    whole = drawn_table(1, 4000)
    with tempfile.TemporaryDirectory() as folder:

        def part(number):
            if number == 9 and not os.path.exists(marker := f"{folder}/killed"):
                os.mkdir(marker)
                os._exit(1)
            return whole[200 * number : 200 * (number + 1)]

        options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
        with LocalCluster(n_workers=2, **options) as cluster, Client(cluster):
            table = dd.from_map(part, range(20), meta=whole[:0])
            found = select(table, ["a", "b"], eps=0.3, by="kind").compute()
        assert os.listdir(folder) == ["killed"]
    assert found.row.tolist() == select(whole, ["a", "b"], eps=0.3, by="kind").row.tolist()


def test_awkward_columns_of_polars_and_arrow():
    wide = pl.DataFrame({"f": pl.Series([2, 1], dtype=pl.Int128)})
    assert losses(wide, eps=1).tolist() == [1, 0]
    archive = StreamArchive(9, objective_names=["f"])
    archive.consume([wide, pa.table([[3.0], ["x"], ["y"]], names=["f", "note", "note"])])
    assert archive.stats.seen == 3


@pytest.mark.parametrize("k", [2, 3])
def test_losses_of_heavy_tails_and_of_ties_are_those_of_brute_force(rng, k):
    tails = rng.choice([-1, 1], (600, k)) * np.exp(rng.normal(0, 8, (600, k)))
    tails[:, -1] = -tails[:, :-1].sum(axis=1) + abs(tails[:, -1]) * (rng.random(600) < 0.5)
    for F in tails, rng.integers(1, 4, (600, k)) + 0.0:
        found = losses(F, rel_eps=0.02)
        front = F[found == 0]
        shares = ((F[:, None] - front) / (0.02 * abs(front))).max(axis=2).min(axis=1)
        np.testing.assert_allclose(found, shares.clip(0), rtol=1e-9)


@pytest.mark.parametrize(
    "step",
    [lambda table: table.categorize(["kind", "task"]), lambda table: table.nlargest(9, "row")],
)
def test_a_dask_frame_that_cannot_drop_columns(step):
    table = step(dd.from_pandas(drawn_table(0, 40).dropna(), npartitions=2))
    found, expected = (select(each, ["a", "b"], by="kind") for each in (table, table.compute()))
    assert found.compute()["row"].tolist() == expected["row"].tolist()


def test_an_error_says_in_which_part():
    parts = [pd.DataFrame({"a": [1.0]}), pd.DataFrame({"a": ["OOM"]})]
    with pytest.raises(TypeError, match="in part 1 of the table"):
        select(on_dask(parts), "a")
