"""Text, conditional and log-scaled parameters."""

import pickle

import numpy as np
import pandas as pd
import pytest

from epsstream import StreamArchive
from epsstream.tables import Table

NAMES = ["kind", "rate", "momentum"]


def trials(rng, count=120):
    kinds = rng.choice(["adam", "sgd"], count).tolist()
    return [
        {"kind": kind, "rate": 10 ** rng.uniform(-5, -1)}
        | ({"momentum": rng.uniform(0.5, 0.9)} if kind == "sgd" else {})
        for kind in kinds
    ]


@pytest.fixture(params=["dicts", "params", "csv", "jsonl", "parquet", "checkpoint", "merged"])
def members(request, rng, members_of, tmp_path):
    rows, F = trials(rng), rng.random((120, 2))
    if request.param == "dicts":
        return members_of(F, payloads=rows)
    if request.param == "params":
        return members_of(F, payloads=[{"number": 7, "params": row} for row in rows])
    frame, path = pd.DataFrame(rows).assign(a=F[:, 0], b=F[:, 1], note="007"), tmp_path / "runs"
    if request.param == "jsonl":
        frame.to_json(path, orient="records", lines=True, double_precision=15)
    else:
        (frame.to_parquet if request.param == "parquet" else frame.to_csv)(path, index=False)
    archive = StreamArchive(np.inf, 0, exclusion="none", decision_names=NAMES)
    assert Table(path, "a,b", decisions="kind,rate,momentum", strict=True).feed(archive).seen == 120
    if request.param == "checkpoint":
        archive.save(path)
        return pickle.loads(pickle.dumps(StreamArchive.load(path).members))
    if request.param == "merged":
        other, archive = (
            archive,
            StreamArchive(np.inf, 0, decision_names=NAMES),
        )
        archive.merge(other)
    return archive.members


def test_text_and_missing_values_part_families(members):
    families = members.families()
    assert sorted(each.ranges()["kind"] for each in families) == [("adam",), ("sgd",)]
    assert len(members.families({"kind": 0})) == 2
    assert len(members.families({"rate": 1})) == 1


def test_ranges(members):
    ranges, frame = members.ranges(), members.to_pandas(details=True)
    assert set(ranges["kind"]) == {"adam", "sgd"}
    assert ranges["momentum"] == (frame.momentum.min(), frame.momentum.max())
    assert ranges["momentum"].missing == (frame.kind == "adam").sum() > 0
    assert "missing in" in repr(ranges)


def test_the_most_different_span_the_kinds_and_the_decades(members):
    chosen = members.most_different(8).to_pandas(details=True)
    assert set(chosen.kind) == {"adam", "sgd"}
    assert len(set(np.floor(np.log10(chosen.rate[chosen.kind == "adam"])))) > 2


def test_each_kind_has_its_own_local_front(members):
    kinds = members.to_pandas(details=True).kind
    expected = [id for kind in ("adam", "sgd") for id in members[kinds == kind].front().ids]
    assert members.local_front({"kind": 0}).ids.tolist() == sorted(expected)


def test_details(members):
    frame = members.to_pandas(details=True)
    assert frame.loss.tolist() == members.loss.tolist()
    assert (
        frame.family.tolist() == (frame.kind != members.families()[0].ranges()["kind"][0]).tolist()
    )
    assert frame.columns.is_unique
    assert set(frame.get("note", ["007"])) == {"007"}
    assert not (members.decisions > 1).any()


def test_a_conditional_column_works_under_a_budget_that_spreads_designs(rng, tmp_path):
    frame = pd.DataFrame(trials(rng, 2000)).assign(a=rng.random(2000))
    frame.assign(b=1 - frame.a + 0.001 * (frame.kind == "sgd")).to_csv(tmp_path / "t", index=False)
    archive = StreamArchive(0.05, max_size=100, exclusion="both", decision_names=NAMES)
    Table(tmp_path / "t", "a,b", decisions="kind,rate,momentum").feed(archive)
    assert set(archive.members.thin(20).ranges()["kind"]) == {"adam", "sgd"}


def test_the_range_searched_outlives_the_points_that_showed_it():
    archive = StreamArchive(1)
    archive.add_batch([[9, 9], [8.5, 9], [0, 1], [1, 0]], [[0, 0], [10, 10], [9.9, 0], [10, 10]])
    ranges = pickle.loads(pickle.dumps(archive)).members.ranges()
    assert (ranges["x0"].share, ranges["x1"].share) == pytest.approx((0.01, 1))


def test_our_columns_give_way_to_the_users(members_of):
    members = members_of([[1, 2]], payloads=[{"family": "a"}], objective_names=["loss", "b"])
    assert members.to_pandas(details=True).iloc[0].to_dict() == {
        "loss": 1, "b": 2, "epsstream_loss": 0, "epsstream_family": 0, "family": "a",
    }  # fmt: skip
