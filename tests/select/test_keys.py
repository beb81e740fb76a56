"""`filter` and `select` have one idea of a key, in every format and type."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from epsstream import losses

NANOSECONDS = pd.to_datetime([1, 2, 1001], unit="ns").tolist()
# Values, each with the number of its group.
KINDS = {
    "whole": [(3, 0), (2**60, 1), (2**60 + 1, 2), (None, 3)],
    "floats": [(3.0, 0), (0.1, 1), (0.0, 2), (-0.0, 2), (None, 3), (np.nan, 3)],
    "text": [("7", 0), ("007", 1), ("None", 2), ("a", 4), ("NA", 3), ("", 3), (None, 3)],
    "bools": [(True, 0), (False, 1), (None, 2)],
    "times": [*zip(NANOSECONDS, range(3), strict=True), (None, 3)],
    "lists": [([64], 0), ([64, 32], 1), ([], 2), (None, 3)],
    "dicts": [({"a": 1, "b": "x"}, 0), ({"b": "x", "a": 1}, 0), ({"a": 2, "b": "x"}, 1)],
}


@pytest.mark.sampled(3)
@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=6, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.data())
def test_every_route_makes_the_same_groups(command, kind, data):
    drawn = data.draw(st.permutations(KINDS[kind] * 2))
    keys, groups = map(list, zip(*drawn, strict=True))
    f = [float(row) for row in range(len(keys))]
    expected = [row - groups.index(group) for row, group in enumerate(groups)]
    arrow = pa.table(
        {"key": pa.array(keys, pa.timestamp("ns") if kind == "times" else None), "f": f}
    )
    frames = arrow, pl.from_arrow(arrow), arrow.to_pandas(types_mapper=pd.ArrowDtype)
    for table in *frames, {"key": keys, "f": f}, pd.DataFrame({"key": keys, "f": f}, dtype=object):
        assert losses(table, "f", by="key", eps=1).tolist() == expected
    pq.write_table(arrow, "t.parquet")
    rows = [{"key": key, "f": value} for key, value in zip(keys, f, strict=True)]
    Path("t.jsonl").write_text("".join(json.dumps(row, default=str) + "\n" for row in rows))
    pd.DataFrame(rows, dtype=object).to_csv("t.csv", index=False)
    for name in ["t.parquet", "t.jsonl", "t.csv"][: 2 if kind == "dicts" else 3]:
        out = io.BytesIO(command(f"filter {name} -o f --by key --eps 1 --max-loss inf --loss").out)
        found = (
            [json.loads(line)["loss"] for line in out] if "json" in name else pd.read_csv(out).loss
        )
        assert list(found) == expected


def test_one_key_in_two_types_and_formats(command):
    pd.DataFrame({"d": [3, 3], "f": [1.0, 2]}).to_parquet("a")
    pd.DataFrame({"d": [3, None], "f": [9.0, 2]}).to_parquet("b")
    Path("c").write_text("d,f\n3.0,4\nNA,4\n")
    out = command("filter a b c -o f --decisions d --average --max-loss inf").out
    assert pd.read_csv(io.BytesIO(out))[["f", "repeats"]].values.tolist() == [[4, 4], [3, 2]]


@pytest.mark.parametrize("late", [[64, 32], {"0": 64, "b": 1}, "auto", []])
def test_a_json_key_that_changes_late_stays_apart(command, late):
    rows = [{"h": [64], "f": 1}] * 150 + [{"h": late, "f": 3}, {"h": None, "f": 5}]
    Path("t").write_text("".join(json.dumps(row) + "\n" for row in rows))
    out = command("filter t -o f --decisions h --average --max-loss inf").out
    means = [json.loads(line) for line in out.splitlines()]
    assert [each.pop("f") for each in means] == [1, 3, 5]
    assert len({json.dumps({k: v for k, v in each.items() if k[0] == "h"}) for each in means}) == 3
