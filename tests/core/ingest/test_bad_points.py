"""Points that are wrong are named, and change nothing."""

import numpy as np
import pandas as pd
import pytest

from epsstream import Point, Stats, StreamArchive


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"f": [1, 2, 3]}, ValueError, "f has 3 values but the archive has 2 objectives"),
        ({"f": 1.0}, ValueError, "f has 1 values"),
        ({"f": [1, "2"]}, TypeError, r"f\[1\] is '2', which is text"),
        ({"f": "12"}, TypeError, "which is text"),
        ({"f": b"12"}, TypeError, "which is text"),
        ({"f": [1, None]}, TypeError, r"f\[1\] is None"),
        ({"f": [1, 2j]}, TypeError, "complex"),
        ({"f": [1, 10**400]}, ValueError, "too large"),
        ({"f": {0: 1, 1: 2}}, TypeError, "of type dict"),
        ({"f": {1, 2}}, TypeError, "of type set"),
        ({"f": np.ones((1, 2))}, ValueError, "add_batch"),
        ({"f": np.array([1, 2], "M8[s]")}, TypeError, "times"),
        ({"f": Point([1, 2])}, TypeError, "consume"),
        ({"f": [np.inf, 0]}, ValueError, r"f\[0\] is inf.*on_invalid='skip'"),
        ({"x": [np.nan]}, ValueError, r"x\[0\] is nan"),
        ({"x": None}, ValueError, "x is missing but the archive has 1 decision"),
        ({"x": [1, 2]}, ValueError, "x has 2 values"),
        ({"violation": np.nan}, ValueError, "violation is nan"),
        ({"violation": "1"}, TypeError, "violation is '1'"),
        ({"violation": [1, 2]}, ValueError, "single number"),
    ],
)
def test_a_bad_point_is_named_and_changes_nothing(arguments, error, message):
    archive = StreamArchive(1)
    archive.add([5, 5], [0])
    with pytest.raises(error, match=f"position 1: .*{message}"):
        archive.add(**{"f": [0, 0], "x": [1]} | arguments)
    assert archive.stats == Stats(seen=1, admitted=1)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"F": [[0, 0], [1, np.nan]]}, ValueError, r"row 1, at position 2: f\[1\] is nan"),
        ({"F": [[0, 0], [1, "x"]]}, TypeError, r"F\[1, 1\] is 'x'"),
        ({"F": [[0, 0], [1]]}, ValueError, "ragged: item 1"),
        ({"F": np.zeros((2, 3))}, ValueError, "has 3 values"),
        ({"F": np.zeros((2, 2, 2))}, ValueError, r"shape \(2, 2, 2\)"),
        ({"F": iter([[0, 0]])}, TypeError, "consume"),
        ({"F": np.zeros(2, "f8,f8")}, TypeError, "structured"),
        ({"X": [[0], [0]]}, ValueError, "earlier points had none"),
        ({"X": [[0]]}, ValueError, "X has length 1 but F has 2 rows"),
        ({"payloads": [1]}, ValueError, "payloads has length 1"),
        ({"payloads": "ab"}, TypeError, "payloads is 'ab'"),
        ({"violations": [0, np.nan]}, ValueError, "violation is nan"),
        ({"violations": np.zeros((2, 2))}, ValueError, "one number per point"),
    ],
)
def test_a_bad_batch_changes_nothing(arguments, error, message):
    archive = StreamArchive(1)
    archive.add([5, 5])
    with pytest.raises(error, match=message):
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
