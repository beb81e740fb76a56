"""Points in the forms that callers have them."""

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
