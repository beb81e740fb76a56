"""Input as callers have it, and input that is wrong."""

import itertools
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import streams
from helpers import assert_same

from epsstream import Point, Stats, StreamArchive


def unaligned(F):
    raw = np.zeros(F.size * 8 + 1, np.uint8)[1:].view(float).reshape(F.shape)
    raw[:] = F
    return raw


def read_only(F):
    return np.broadcast_to(F, F.shape)


FORMS = {
    "lists": lambda F: F.tolist(),
    "int tuples": lambda F: tuple(map(tuple, F.astype(int).tolist())),
    "numpy scalars": lambda F: [list(row) for row in F.astype(np.float32)],
    "fractions": lambda F: [[Fraction(a), Decimal(b)] for a, b in F.tolist()],
    "fortran": np.asfortranarray,
    "strided": lambda F: np.repeat(F, 2, axis=1)[:, ::2],
    "negative strides": lambda F: F[::-1, ::-1].copy()[::-1, ::-1],
    "unaligned": unaligned,
    "read-only": read_only,
    "frame": pd.DataFrame,
    "nullable frame": lambda F: pd.DataFrame(F, columns=["a", "b"]).astype({"a": "Int64"}),
    "series": lambda F: [row for _, row in pd.DataFrame(F).iterrows()],
    "masked": np.ma.array,
} | {
    dtype: lambda F, dtype=dtype: F.astype(dtype)
    for dtype in ["f2", "f4", ">f8", "g", "i1", "u1", "i4", "i8", "u8", "O"]
}


@pytest.fixture
def whole(rng):
    return np.round(streams.band(rng, 200, 2) * 60)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("method", ["add_batch", "consume"])
def test_every_form_gives_the_same_members(whole, form, method):
    expected, archive = StreamArchive(4, 1), StreamArchive(4, 1)
    expected.add_batch(whole)
    getattr(archive, method)(FORMS[form](whole))
    assert_same(archive, expected)


@pytest.mark.parametrize("method", ["add_batch", "consume"])
def test_memory_mapped_input(whole, tmp_path, method):
    np.save(tmp_path / "points.npy", whole.astype("f4"))
    expected, archive = StreamArchive(4, 1), StreamArchive(4, 1)
    expected.add_batch(whole)
    getattr(archive, method)(np.load(tmp_path / "points.npy", mmap_mode="r"))
    assert_same(archive, expected)


def test_a_reused_buffer_is_copied(whole):
    def points():
        f, x = np.empty(2), [0.0]
        for f[:], x[0] in zip(whole, itertools.count()):
            yield f, x

    archive = StreamArchive(4, 1)
    archive.consume(points())
    members = archive.members
    np.testing.assert_array_equal(members.objectives, whole[members.ids])
    np.testing.assert_array_equal(members.decisions[:, 0], members.ids)


@pytest.mark.parametrize("empty", [[], np.empty((0, 3)), pd.DataFrame()])
def test_an_empty_batch_changes_nothing(empty):
    archive = StreamArchive(1)
    result = archive.add_batch(empty)
    assert (result.shape, result.dtype) == ((0,), bool)
    assert archive.stats == Stats()
    assert archive.add([1, 2]) is True


def test_one_objective_may_be_a_bare_number():
    archive = StreamArchive(1, 0.1)
    archive.add(5)
    archive.add_batch([4.5, 9])
    archive.consume([np.float32(4), 4.75])
    assert archive.members.objectives.tolist() == [[5], [4.5], [4], [4.75]]


def test_pairs_with_bare_numbers():
    archive = StreamArchive(1)
    archive.consume([(1.0, [7]), (1.5, 8), ([2.0], 9)])
    assert archive.members.decisions.tolist() == [[7], [8], [9]]


def test_infeasible_and_invalid_points_are_counted_and_use_up_an_id():
    F = [[0, 0], [np.nan, 0], [5, 1], [np.nan, np.nan], [0, -np.inf], [1, 5], [0, 0], [0, 0]]
    X = [[0]] * 7 + [[np.inf]]
    violations = [1, 0, -1, np.inf, 0, 0, np.nan, 0]
    batch, single = (StreamArchive(0, on_invalid="skip") for _ in range(2))
    batch.add_batch(F, X, violations=violations, payloads=range(8))
    single.consume(map(Point, F, X, range(8), violations))
    for archive in (batch, single):
        assert archive.stats == Stats(seen=8, admitted=2, infeasible=2, invalid=4)
        assert archive.members.ids.tolist() == list(archive.members.payloads) == [2, 5]


def test_inf_is_invalid_even_where_the_screen_would_refuse_it(rng, feed):
    F = streams.band(rng, 30_000, 2, 3)
    F[-3:] = [[np.inf, 5], [5, np.inf], [np.nan, 5]]
    archive = StreamArchive(0.01, on_invalid="skip")
    feed(archive, F)
    assert archive.stats.invalid == 3


def test_missing_values_follow_on_invalid():
    archive = StreamArchive(0, on_invalid="skip")
    archive.add_batch(pd.DataFrame({"a": pd.array([None, 1], "Int64"), "b": [0.0, 2.0]}))
    archive.add_batch(np.ma.array([[0, 0]], mask=[[True, False]]))
    assert (archive.stats.invalid, archive.members.ids.tolist()) == (2, [1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"eps": -1}, "eps is -1; give values that are neither negative"),
        ({"eps": [1, np.nan]}, r"eps is \[1, nan\]"),
        ({"eps": "0.1"}, "eps is '0.1', which is text"),
        ({"eps": None}, "eps is None"),
        ({"eps": []}, r"eps is \[\]"),
        ({"eps": [[1, 2]]}, "flat list"),
        ({"eps": np.ones(1001)}, "1,001 objectives"),
        ({"delta": -0.5}, "delta is -0.5"),
        ({"eps": [1, 1], "delta": [1, 1, 1]}, "eps has 2, delta has 3"),
        ({"delta": [1, 1], "delta_star": [1, 2]}, r"delta_star is \[1.0, 2.0\], above delta"),
        ({"delta_x": 1}, "exclusion='objective' would ignore it"),
        ({"delta_star": 0, "exclusion": "none"}, "exclusion='none' would ignore it"),
        ({"delta_star": 0, "exclusion": "decision", "delta_x": 1}, "would ignore it"),
        ({"exclusion": "both"}, "needs delta_x"),
        ({"exclusion": "objectives"}, "choose from 'objective'"),
        ({"on_invalid": "ignore"}, "on_invalid is 'ignore'"),
        ({"maximize": [0, 1]}, "one bool per objective"),
        ({"maximize": "yes"}, "maximize is 'yes'"),
        ({"objective_names": "ab"}, "list of strings"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        StreamArchive(**{"eps": 1} | options)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"f": [1, 2, 3]}, "f has 3 values but the archive has 2 objectives"),
        ({"f": 1.0}, "f has 1 values"),
        ({"f": [1, "2"]}, r"f\[1\] is '2', which is text"),
        ({"f": "12"}, "which is text"),
        ({"f": b"12"}, "which is text"),
        ({"f": [1, None]}, r"f\[1\] is None"),
        ({"f": [1, 2j]}, "complex"),
        ({"f": [1, 10**400]}, "too large"),
        ({"f": {0: 1, 1: 2}}, "of type dict"),
        ({"f": {1, 2}}, "of type set"),
        ({"f": np.ones((1, 2))}, "add_batch"),
        ({"f": np.array([1, 2], "m8[s]")}, "times"),
        ({"f": Point([1, 2])}, "consume"),
        ({"f": [np.inf, 0]}, r"f\[0\] is inf.*on_invalid='skip'"),
        ({"x": [np.nan]}, r"x\[0\] is nan"),
        ({"x": None}, "x is missing but the archive has 1 decision"),
        ({"x": [1, 2]}, "x has 2 values"),
        ({"violation": np.nan}, "violation is nan"),
        ({"violation": "1"}, "violation is '1'"),
        ({"violation": [1, 2]}, "single number"),
    ],
)
def test_a_bad_point_is_named_and_changes_nothing(arguments, message):
    archive = StreamArchive(1)
    archive.add([5, 5], [0])
    with pytest.raises((ValueError, TypeError), match=f"position 1: .*{message}"):
        archive.add(**{"f": [0, 0], "x": [1]} | arguments)
    assert archive.stats == Stats(seen=1, admitted=1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"F": [[0, 0], [1, np.nan]]}, r"row 1, at position 2: f\[1\] is nan"),
        ({"F": [[0, 0], [1, "x"]]}, r"F\[1, 1\] is 'x'"),
        ({"F": [[0, 0], [1]]}, "ragged: item 1"),
        ({"F": np.zeros((2, 3))}, "has 3 values"),
        ({"F": np.zeros((2, 2, 2))}, r"shape \(2, 2, 2\)"),
        ({"F": iter([[0, 0]])}, "consume"),
        ({"F": np.zeros(2, "f8,f8")}, "structured"),
        ({"X": [[0], [0]]}, "earlier points had none"),
        ({"X": [[0]]}, "X has length 1 but F has 2 rows"),
        ({"payloads": [1]}, "payloads has length 1"),
        ({"payloads": "ab"}, "payloads is 'ab'"),
        ({"payloads": pd.DataFrame(np.eye(2))}, "to_dict"),
        ({"violations": [0, np.nan]}, "violation is nan"),
        ({"violations": np.zeros((2, 2))}, "one number per point"),
    ],
)
def test_a_bad_batch_changes_nothing(arguments, message):
    archive = StreamArchive(1)
    archive.add([5, 5])
    with pytest.raises((ValueError, TypeError), match=message):
        archive.add_batch(**{"F": np.zeros((2, 2))} | arguments)
    assert archive.stats == Stats(seen=1, admitted=1)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_bad_value_is_found_wherever_it_lies_in_a_batch(rng, bad):
    for row, column in np.ndindex(45, 3):
        F = rng.random((45, 3))
        F[row, column] = bad
        with pytest.raises(ValueError, match=f"row {row}, "):
            StreamArchive(0.1).add_batch(F)
        skipping = StreamArchive(0.1, on_invalid="skip")
        assert not skipping.add_batch(F)[row]
        assert skipping.stats.invalid == 1


def test_a_nan_at_the_end_of_a_long_batch_is_found_first(rng):
    F = rng.random((800_000, 2)).astype("f4")
    F[-1, 0] = np.nan
    archive = StreamArchive(0.1)
    with pytest.raises(ValueError, match="row 799999"):
        archive.add_batch(F)
    assert archive.stats == Stats()


@pytest.mark.parametrize("first", [[1, 2, np.nan], np.zeros(1001), []])
def test_a_refused_first_point_does_not_fix_the_shape(first):
    archive = StreamArchive(1)
    with pytest.raises(ValueError, match="position 0"):
        archive.add(first)
    assert archive.add([1, 2])


def test_the_exclusion_needs_its_decisions():
    with pytest.raises(ValueError, match="x is missing but exclusion='both'"):
        StreamArchive(1, exclusion="both", delta_x=1).add([1, 2])


def test_consume_keeps_the_items_before_a_bad_one():
    archive, points = StreamArchive(0), iter([(0, 1), (1, 0), (1, 2, 3), (9, 9)])
    with pytest.raises(ValueError, match="position 2"):
        archive.consume(points)
    assert (len(archive), next(points)) == (2, (9, 9))


@pytest.mark.parametrize(
    ("points", "message"),
    [
        (pd.DataFrame(np.eye(2)).iterrows(), "iterrows"),
        (pd.DataFrame(np.eye(2)).itertuples(), "index=False"),
        ({1: 2}, "give an iterable of points"),
        (3.0, "give an iterable of points"),
    ],
)
def test_streams_that_would_be_misread_are_refused(points, message):
    with pytest.raises(TypeError, match=message):
        StreamArchive(1).consume(points)


@pytest.mark.parametrize("limit", [-1, 1.5, "3", True])
def test_bad_limit(limit):
    with pytest.raises((ValueError, TypeError), match="limit is"):
        StreamArchive(1).consume([], limit=limit)
