"""Records and chunks: every form gives the same members, and a fault is named where it lies."""

import collections
import dataclasses
import datetime
import itertools
import pickle
import tracemalloc
import types

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import EagerArchive, assert_same

from epsstream import Point, StreamArchive
from epsstream.analysis import audit

NAMES = {"objective_names": ["cost", "gain"], "maximize": "gain"}
VARIABLES = ["width", "alloy", "coated"]
FIELDS = ["run", "gain", "alloy", "cost", "coated", "width"]
Row, Run = collections.namedtuple("Row", FIELDS), dataclasses.make_dataclass("Run", FIELDS)


def new(kind=StreamArchive, **options):
    return kind(0.3, **{"max_size": 40, "decision_names": VARIABLES, **NAMES} | options)


def records(count):
    rng = np.random.default_rng(0)
    for run in range(count):
        cost, width = rng.integers(10) / 10, float(rng.integers(6))
        yield {
            "run": f"r{run % 7}",
            "gain": cost - rng.integers(5) / 10,
            "alloy": ["steel", "brass", "=tin", None][rng.integers(4)],
            "cost": cost,
            "coated": bool(rng.integers(2)),
            "width": width or None,
        }


def in_chunks(make, size):
    return lambda rows: (make(rows[at : at + size]) for at in range(0, len(rows), size))


def one_dict_again_and_again(rows):
    shared = {}
    return (shared.update(row) or shared for row in rows)


FORMS = {
    "named tuples": lambda rows: (Row(**row) for row in rows),
    "dataclasses": lambda rows: (Run(**row) for row in rows),
    "mappings": lambda rows: map(types.MappingProxyType, rows),
    "Points": lambda rows: map(Point, rows),
    "one dict": one_dict_again_and_again,
    "absent fields": lambda rows: ({k: v for k, v in r.items() if v is not None} for r in rows),
    "a frame": pd.DataFrame,
    "nullable types": lambda rows: pd.DataFrame(rows).convert_dtypes(),
    "categories": lambda rows: pd.DataFrame(rows).astype({"alloy": "category"}),
    "pandas chunks": in_chunks(pd.DataFrame, 37),
    "polars chunks": in_chunks(pl.DataFrame, 50),
    "Arrow batches": in_chunks(pa.RecordBatch.from_pylist, 3),
    "string views": lambda rows: pa.table(pl.DataFrame(rows)),
}
SETTINGS = [{}, {"max_size": 900}, {"max_size": None}, {"max_size": 900, "decision_names": None}]


@pytest.mark.parametrize("options", SETTINGS)
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.sampled(7)
def test_every_form_gives_the_same_members(form, options, tmp_path):
    rows, expected, archive = list(records(300)), new(**options), new(EagerArchive, **options)
    for row in rows:
        expected.add(row)
    archive.consume(FORMS[form](rows[:100]), checkpoint=tmp_path / "run.npz")
    archive = EagerArchive.load(tmp_path / "run.npz")
    archive.consume(FORMS[form](rows[100:]))
    assert_same(archive, expected)
    assert repr(archive.members.ranges()) == repr(expected.members.ranges())
    assert [each["run"] for each in archive.members.payloads] == [
        rows[at]["run"] for at in archive.members.ids
    ]
    assert audit(archive, FORMS[form](rows))


def test_a_record_is_its_payload_and_its_text_is_a_variable():
    archive = new()
    archive.add(Run("a", 1, "steel", 1, True, 2.5))
    archive.add({"cost": 1, "gain": 1, "alloy": "brass", "coated": False, "labels": [1, 2, 3]})
    assert not archive.add({"cost": 0, "gain": 9}, violation=1)
    for members in archive.members, pickle.loads(pickle.dumps(archive.members)):
        assert members.payloads[0] == Row("a", 1, "steel", 1, True, 2.5)._asdict()
        np.testing.assert_array_equal(members.decisions, [[2.5, np.nan, np.nan], [np.nan] * 3])
        ranges = members.ranges()
        assert ranges == {"width": (2.5, 2.5), "alloy": ("steel", "brass"), "coated": (True, False)}
        assert ranges["width"].missing == 1


def test_without_decision_names_the_other_fields_are_the_variables():
    archive = new(decision_names=None)
    archive.consume({"cost": 1, "gain": 1, "depth": depth} for depth in (4, 11, 20, 11))
    assert (len(archive), archive.members.ranges()) == (3, {"depth": (4, 20)})


def test_a_cell_that_a_checkpoint_cannot_hold_is_saved_as_its_text(tmp_path):
    days = pd.to_datetime(["2020-01-02", None])
    archive = new(decision_names=["day"])
    archive.consume(pd.DataFrame({"cost": 1, "gain": 1, "day": days}), checkpoint=tmp_path / "a")
    loaded = StreamArchive.load(tmp_path / "a")
    assert [each["day"] for each in loaded.members.payloads] == ["2020-01-02 00:00:00", None]
    assert not loaded.add({"cost": 1, "gain": 1, "day": datetime.datetime(2020, 1, 2)})


def test_records_can_be_merged_into_an_archive_with_no_names():
    part, whole = new(), StreamArchive(0.3, max_size=40, maximize=[False, True])
    part.add({"cost": 1, "gain": 1, "alloy": "steel"})
    whole.merge(part)
    assert whole.members.ranges()["x1"] == ("steel",)


@pytest.mark.slow
def test_memory_is_constant_though_every_text_is_new():
    archive, sizes = new(), []
    stream = ({"cost": i % 5, "gain": i % 5, "alloy": f"text {i}"} for i in itertools.count())
    tracemalloc.start()
    for _ in range(4):
        archive.consume(stream, limit=30_000)
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[-1] < sizes[0] + 150_000
    assert "raise max_size" in repr(archive.members.ranges())


GOOD = {"cost": 1.0, "gain": 1.0}
TWO = np.array([[1.0, 1], [2, 2]])


@pytest.mark.parametrize(
    ("stream", "error", "message"),
    [
        ([GOOD, GOOD, {"cost": 1}], ValueError, "lacks 'gain'"),
        ([GOOD, GOOD, collections.defaultdict(int, cost=1)], ValueError, "lacks 'gain'"),
        ([GOOD, GOOD, GOOD | {"gain": "7"}], TypeError, "'gain' is '7', which is text"),
        ([GOOD, GOOD, GOOD | {"gain": [1, 2]}], ValueError, r"'gain' is \[1, 2\]"),
        ([GOOD, GOOD, GOOD | {"gain": None}], ValueError, r"nan \('gain'\).*on_invalid"),
        ([GOOD, GOOD, [GOOD] * 3], TypeError, "chain.from_iterable"),
        ([GOOD, GOOD, Point(GOOD, [1])], ValueError, "x is given"),
        (pd.DataFrame({"cost": 1, "gain": [1, 1, "x", 1]}), TypeError, "'gain' is 'x'"),
        (pl.DataFrame({"cost": 1, "gain": [1, 1, None, 1]}), ValueError, "'gain'"),
        ([TWO, pd.DataFrame({"cost": [1], "a": 1, "b": 1})], ValueError, "lacks .* 'gain'"),
        ([TWO, np.ones((5, 3))], ValueError, r"has 3 values .* \['cost', 'gain'\]"),
        ([TWO, (TWO, np.ones((3, 1)))], ValueError, "one row per point"),
        ([np.r_[TWO, [[np.inf, 0]], TWO]], ValueError, r"inf \('cost'\)"),
    ],
)
def test_a_fault_is_named_with_its_position_and_the_points_before_it_stay(stream, error, message):
    archive = new(decision_names=None)
    with pytest.raises(error, match=f"position 2: .*{message}"):
        archive.consume(stream)
    assert archive.stats.seen == 2


def test_a_failed_record_follows_on_invalid():
    rows = [GOOD, GOOD | {"gain": None}, GOOD | {"cost": np.nan}, GOOD | {"width": np.inf}]
    for stream in rows, pd.DataFrame(rows):
        assert new(on_invalid="skip").consume(stream).invalid == 3


def test_what_would_be_misread_is_refused_with_a_remedy_that_works():
    frame = pd.DataFrame([GOOD | {"class": "a"}])
    with pytest.raises(TypeError, match="create it with objective_names"):
        StreamArchive().add(GOOD)
    with pytest.raises(ValueError, match="a record is its own payload"):
        new().add(GOOD, payload="more")
    with pytest.raises(ValueError, match=r"lacks 'class'.* give the frame itself"):
        new(decision_names=["class"]).consume(frame.itertuples())
    for batch in frame, [GOOD]:
        with pytest.raises((TypeError, ValueError), match=r"to consume\(\)"):
            new().add_batch(batch)
        assert new().consume(batch).admitted == 1


@pytest.mark.parametrize("size", [1, 7, 3000])
@pytest.mark.parametrize("dtype", ["f8", "f4"])
def test_chunks_of_arrays_give_the_members_of_their_rows(rng, size, dtype):
    F, X = rng.random((2, 600, 2)).astype(dtype)
    archive, expected = StreamArchive(0.1, max_size=30), StreamArchive(0.1, max_size=30)
    archive.consume((F[at : at + size], X[at : at + size]) for at in range(0, 600, size))
    expected.add_batch(F, X)
    assert_same(archive, expected)


def test_a_limit_counts_points_and_says_when_it_cuts_a_chunk():
    archive, chunks = StreamArchive(1), iter(np.ones((9, 100, 2)))
    assert archive.consume(chunks, limit=300).seen == 300
    with pytest.warns(UserWarning, match="last 70 points were read and not added"):
        assert archive.consume(chunks, limit=130).seen == 430
    assert len(list(chunks)) == 4


def test_flat_chunks_are_warned_of_unless_the_number_of_objectives_is_known(recwarn):
    StreamArchive(np.ones(100)).consume(np.ones((3, 100)))
    assert not recwarn
    with pytest.warns(UserWarning, match=r"100 objectives.*reshape\(-1, 1\)"):
        StreamArchive(1).consume(iter(np.ones((3, 100))))
