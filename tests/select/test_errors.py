"""Standard errors that a table has, the kinds of table, and the hints."""

import datetime
import io
import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from epsstream import losses, select

SCORES = pd.DataFrame(
    {"model": list("abcd"), "loss": [1, 1.5, 3, 1.2], "time": [2, 2, 2, 1], "se": [0.3, 9, 9, None]}
)


@pytest.fixture
def filtered(command):
    def run(text, flags):
        Path("t").write_bytes(text.encode())
        return command(f"filter t {flags}")

    return run


@pytest.mark.parametrize("errors", [["se", None], {"loss": "se"}])
def test_only_a_front_rows_error_counts_and_a_missing_one_adds_nothing(filtered, errors):
    with pytest.warns(UserWarning, match="on the front has no standard error"):
        good = select(SCORES, ["loss", "time"], errors=errors, standard_errors=2)
    assert good.model.tolist() == list("abd")
    assert good.epsstream_loss.tolist() == pytest.approx([0, 0.5 / 0.6, 0])
    done = filtered(SCORES[::-1].to_csv(), "-o time,loss --errors -,se --standard-errors 2")
    assert pd.read_csv(io.BytesIO(done.out)).model.tolist() == list("dba")


@pytest.mark.slow
def test_the_errors_are_drawn(filtered):
    filtered(SCORES.to_csv(), "-o loss --errors se --report r.html --plot p.svg")
    assert '"errors":[0.3]' in Path("r.html").read_text("utf-8")
    assert "LineCollection" in Path("p.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "flags", "message"),
    [
        ({"errors": "sd"}, "--errors sd", "unknown column 'sd'"),
        ({"errors": "bad"}, "--errors bad", "is -1"),
        ({"errors": "loss"}, "--errors loss", "an objective"),
        ({"errors": ["se", "time"]}, "--errors se,time", "for each of"),
        ({"errors": "se", "average": True}, "--errors se --average", "leave out one"),
    ],
)
def test_bad_errors(filtered, options, flags, message):
    with pytest.raises(ValueError, match=message):
        select(SCORES.assign(bad=-1), "loss", **options)
    assert message in filtered(SCORES.assign(bad=-1).to_csv(), f"-o loss {flags}").err


@pytest.mark.parametrize("cell", ["{} ± 0.5", "{}±.5", "{} +/- 0.5 ms", "{} ms ± 9 us", "{} ± 3%"])
def test_a_mean_is_read_from_beside_its_spread(filtered, cell):
    done = filtered(f"name,time\na,{cell.format(11.5)}\nb,{cell.format(9.25)}\n", "-o time")
    assert done.out.decode().splitlines()[1:] == [f"b,{cell.format(9.25)}"]
    assert "read the means in column 1 ('time')" in done.err


def test_names_that_are_numbers_or_tuples_come_back():
    means = select(pd.DataFrame([[0, 1.0], [0, 2.0], [1, 3.0]]), 1, decisions=0, average=True)
    assert means.to_dict("list") == {
        **{0: [0], 1: [1.5], "1_se": [0.5]},
        **{"repeats": [2], "failed": [0], "loss": [0]},
    }
    table = SCORES.groupby("time")[["loss"]].agg(["mean", "std"])
    good = select(table, ("loss", "mean"), maximize=("loss", "mean"))
    assert (list(good), list(good.index)) == ([*table, ("epsstream_loss", "")], [2])


def test_a_dict_of_columns_comes_back_as_one():
    depth = np.ma.masked_array([1, 2, 3], [0, 1, 0])
    table = {"score": np.array([1.0, 3, 2]), "params": [{}, {"a": 1}, {}], "depth": depth}
    good = select(table, "score", maximize=True, by="params")
    assert (good["params"], good["depth"].tolist()) == ([{"a": 1}, {}], [None, 3])
    with pytest.raises(ValueError, match="one length"):
        select({"a": [1], "b": [1, 2]}, "a")


def test_arrows_views_dictionaries_and_durations():
    views = pa.table(pl.DataFrame({"model": list("abc"), "f": [1.0, 2, 1]}))
    assert select(views, "f").select(["model", "f"]) == pa.concat_tables([views[:1], views[2:]])
    coded = pa.table({"f": pa.array([3.0, None, 1]).dictionary_encode()})
    times = pa.table({"f": [datetime.timedelta(seconds=3), None, datetime.timedelta(seconds=1)]})
    for table in coded, times, times.to_pandas(types_mapper=pd.ArrowDtype):
        np.testing.assert_array_equal(losses(table, maximize=True, eps=1), [0, np.nan, 2])


def test_the_same_repeats_in_any_order_tie():
    orders = list(itertools.permutations([-1.484, 0.484, 1e9 / 3, 1e-20, -1e9 / 3]))
    runs = pd.DataFrame({"design": np.repeat(range(120), 5), "f": np.ravel(orders)})
    means = select(runs, "f", decisions="design", average=True).f
    assert (len(means), means[0]) == (120, pytest.approx(-0.2, rel=1e-9))


@pytest.mark.parametrize(
    ("text", "flags", "words", "remedy"),
    [
        ("ribs,f\n1,52\n1,10\n2,44\n", "--decisions ribs", "share their --decisions", "--average"),
        ("kernel,f\nfir,1\nfir,2\nfft,9\n", "", "'kernel' looks like a data set", "--by kernel"),
        (
            "c,instance,f\nA,easy,10\nA,hard,99\nB,easy,12\nB,hard,\n",
            "--decisions c --average",
            "1 of the designs did not succeed on every 'instance'",
            "--by instance",
        ),
    ],
)
def test_a_hint_goes_once_it_is_followed(filtered, text, flags, words, remedy):
    assert words in filtered(text, f"-o f {flags}").err
    assert remedy in filtered(text, f"-o f {flags}").err
    assert words not in filtered(text, f"-o f {flags} {remedy}").err


def test_select_warns_of_different_instances():
    runs = pd.DataFrame({"c": list("AAB"), "task": ["easy", "hard", "easy"], "f": [10, 99, 12]})
    with pytest.warns(UserWarning, match="every 'task'"):
        select(runs, "f", decisions="c", average=True)


@pytest.mark.parametrize("where", ["run_type==iteration", "aggregate_name==mean"])
def test_google_benchmarks_aggregates_are_warned_of(filtered, where):
    rows = [
        {"run_type": "aggregate", "aggregate_name": name, "t": 1} for name in ("mean", "stddev")
    ]
    text = json.dumps({"benchmarks": rows + [{"run_type": "iteration", "t": 9}] * ("run" in where)})
    assert f"--where {where}" in filtered(text, "-o t").err
    assert "warning" not in filtered(text, f"-o t --where {where}").err


@pytest.mark.parametrize("more", ["", "--average --decisions d"])
def test_a_group_whose_rows_all_failed_is_named(filtered, more):
    done = filtered("g,d,f\nfir,1,10\nfir,2,\nfft,1,\n", f"-o f --by g {more}")
    assert "1, in which every row failed or was infeasible: g=fft" in done.err
