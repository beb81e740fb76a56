"""`select`, and `filter` where it means the same."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from commands import field
from reference import beats

from epsstream import losses, select

KINDS = {"pandas": pd.DataFrame, "polars": pl.DataFrame, "arrow": pa.table}
SMALL = {"task": ["x", "x", None, None, "x"], "cost": [2, 1, 7, None, 1], "gain": [5.0, 4, 1, 9, 4]}


@pytest.fixture
def runs(rng):
    count = 400
    frame = pd.DataFrame(
        {
            "task": rng.choice(["007", "7", "", "=a,b"], count),
            "model": rng.choice(list("pqrstuvwxyz"), count),
            "seed": rng.integers(5, size=count),
            "error": np.round(rng.random(count), 2),
            "speed": np.round(rng.random(count) + 1, 2),
        }
    )
    frame.loc[::17, "error"] = np.nan
    return frame


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_frame_comes_back(kind):
    table = KINDS[kind](SMALL)
    chosen = select(table, ["cost", "gain"], maximize="gain", by="task")
    assert type(chosen) is type(table)
    assert np.array(chosen["gain"]).tolist() == [5, 4, 1, 4]
    np.testing.assert_array_equal(losses(table, by="task", eps=2), [0.5, 0, 0, np.nan, 0])
    means = select(table, "cost", decisions="task", average=True, max_loss=np.inf)
    assert type(means) is type(table)
    assert [np.array(means[name]).tolist() for name in ("repeats", "failed")] == [[3, 1], [0, 1]]
    assert len(select(table[:0], "cost", by="task", decisions="gain", average=True, size=2)) == 0


def test_pandas_keeps_its_index_and_its_own_loss():
    table = pd.DataFrame({"loss": [3, 1, 2, 1], 5: list("abcd")}, index=["r", "r", "s", "r"])
    chosen = select(table, "loss", eps=1)
    assert chosen.index.tolist() == ["r", "s", "r"]
    assert chosen.to_dict("list") == {
        "loss": [1, 2, 1],
        5: list("bcd"),
        "epsstream_loss": [0, 1, 0],
    }
    assert list(table) == ["loss", 5]


@pytest.mark.parametrize("kind", KINDS)
def test_long_keys_beside_a_missing_one_stay_apart(kind):
    keys = [2**53, 2**53 + 1, None]
    table = KINDS[kind](
        {"id": pd.array(keys, "Int64") if kind == "pandas" else keys, "f": [0, 1, 2]}
    )
    assert losses(table, by="id").tolist() == [0, 0, 0]


@pytest.mark.parametrize("standard_errors", [0, 2])
def test_means_compete_as_brute_force_says(runs, standard_errors):
    grouped = runs.dropna().groupby(["task", "model"])[["error", "speed"]]
    means, errors, expected = grouped.mean(), grouped.sem().fillna(0), {}
    for _, group in means.groupby("task"):
        F = group.to_numpy()
        is_nondominated = ~beats(F[:, None], 0, F).any(axis=0)
        tolerance = 0.02 + standard_errors * errors.loc[group.index].to_numpy()[is_nondominated]
        loss = ((F[:, None] - F[is_nondominated]) / tolerance).max(axis=2).min(axis=1).clip(0)
        expected |= dict(zip(group.index, loss, strict=True))
    options = {"by": "task", "decisions": "model", "standard_errors": standard_errors}
    found = select(runs, ["error", "speed"], eps=0.02, max_loss=np.inf, average=True, **options)
    found = found.set_index(["task", "model"])
    assert found.loss.to_dict() == pytest.approx(expected)
    assert found.error_se.fillna(0).to_dict() == pytest.approx(errors.error.to_dict())


def test_means_are_stable_and_a_design_that_always_fails_is_reported(rng):
    noise = rng.normal(size=1000)
    table = pd.DataFrame({"repeats": ["a"] * 1000 + ["b"], "f": [*1e9 + noise, np.nan]})
    with pytest.warns(UserWarning, match="1 of the designs failed .* 'b'"):
        (mean,) = select(table, "f", decisions="repeats", average=True).to_dict("records")
    assert mean["f"] == pytest.approx(1e9 + noise.mean(), abs=1e-6)
    assert mean["f_se"] == pytest.approx(noise.std(ddof=1) / 1000**0.5, rel=1e-6)
    assert (mean["repeats"], mean["epsstream_repeats"]) == ("a", 1000)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"objectives": "price"}, ValueError, "unknown column 'price'; give one of 'task'"),
        ({"by": "cost"}, ValueError, "'cost' is an objective and also a key"),
        ({"objectives": "task"}, TypeError, "the column 'task'.* text"),
        ({"maximize": "gain"}, ValueError, "maximize is 'gain'"),
        ({"maximize": [True, True]}, ValueError, "there are 1 objectives"),
        ({"eps": [1, 2]}, ValueError, "there are 1 objectives"),
        ({"standard_errors": 1}, ValueError, "add average=True"),
        ({"average": True}, ValueError, "needs decisions"),
        ({"max_loss": np.nan}, ValueError, "max_loss is nan"),
        ({"size": 0}, ValueError, "size is 0"),
        ({"table": np.ones((3, 2))}, TypeError, "use losses for an array"),
    ],
)
def test_bad_arguments(options, error, message):
    with pytest.raises(error, match=message):
        select(**{"table": pd.DataFrame(SMALL), "objectives": "cost"} | options)


@pytest.mark.parametrize(
    "options",
    [
        {"by": "task"},
        {"max_loss": 0.5},
        {"by": "task", "size": 3},
        {"by": "task", "max_loss": np.inf},
        {"by": "task", "decisions": "model", "average": True, "standard_errors": 1},
        {"decisions": "model", "average": True, "size": 2},
    ],
)
@pytest.mark.parametrize("form", ["csv", "jsonl", "parquet", "xlsx"])
@pytest.mark.sampled(5)
def test_the_command_gives_the_same_rows(command, runs, form, options, monkeypatch):
    monkeypatch.setattr("epsstream.tables.text.blocks.BLOCK_BYTES", 500)
    runs = runs.replace("=a,b", "a,b")
    for name, part in ("a", runs[:250]), ("b", runs[250:]):
        with open(name, "wb") as file:
            if form == "jsonl":
                part.to_json(file, orient="records", lines=True)
            else:
                getattr(part, "to_excel" if form == "xlsx" else f"to_{form}")(file, index=False)
    flags = [f"--{name.replace('_', '-')} {value}" for name, value in options.items()]
    words = "filter a b -o error,speed --maximize speed --rel-eps 5% --loss " + " ".join(flags)
    status, out, err = command(words.replace(" True", ""))
    expected = select(runs, ["error", "speed"], maximize="speed", rel_eps=0.05, **options)
    assert (status, field(err, "kept").split()[0]) == (0, str(len(expected))), err
    read = pd.read_json if form == "jsonl" else pd.read_csv
    found = read(
        io.BytesIO(out), dtype={"task": str}, **({"lines": True} if form == "jsonl" else {})
    )
    assert list(found) == list(expected)
    if "task" in found:
        assert found.task.fillna("").replace("None", "").tolist() == expected.task.tolist()
    numbers = ["error", "speed", "loss"]
    np.testing.assert_allclose(found[numbers].astype(float), expected[numbers], rtol=1e-5)


def test_the_summary_counts_each_group_and_suggests_what_was_overlooked(command):
    Path("t").write_text("data_set,model,seed,f\nx,p,0,1\nx,p,1,2\nx,q,0,\n,p,0,5\n")
    out, err = command("filter t -o f --by data_set --decisions model --average")[1:]
    assert (
        out == b"data_set,model,f,f_se,repeats,failed,loss\nx,p,1.5,0.5,2,0,0.0\n,p,5.0,,1,0,0.0\n"
    )
    assert "the first is 'data_set=x, model=q'" in field(err, "failed designs")
    assert "data_set=x: 1 of 2 designs kept" in err
    assert "data_set=(missing): 1 of 1 design kept" in err
    assert "hint" not in err
    plain = command("filter t -o f")
    assert plain.out.splitlines()[-1] == b"x,p,0,1"
    assert "--by data_set" in plain.err
    assert "'seed' looks like a repeat" in plain.err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--by nothing", "unknown column 'nothing'"),
        ("--by f", "an objective and also a key"),
        ("--standard-errors 1", "add --average"),
        ("--average", "needs --decisions"),
        ("--max-loss -1", "--max-loss is -1"),
        ("--by g --delta 1", "--delta is for an archive"),
        ("--by g", "line 4: there are over 2 groups"),
    ],
)
def test_bad_flags(command, flags, message, monkeypatch):
    monkeypatch.setattr("epsstream.cli.by_loss.MOST_KEYS", 2)
    Path("t").write_text("g,f\na,1\nb,2\nc,3\n")
    status, out, err = command(f"filter t -o f {flags}")
    assert (status, out) == (2, b"")
    assert message in err


@pytest.mark.parametrize("flags", ["--by g", "--decisions g --average", "--max-loss 1"])
@pytest.mark.parametrize("rows", ["", "a,\n"])
@pytest.mark.sampled(3)
def test_no_row_to_judge(command, flags, rows):
    Path("t").write_text("g,f\n" + rows)
    status, out, _ = command(f"filter t -o f {flags} --plot p.png --report p.html")
    assert (status, len(out.splitlines())) == (0, 1)
