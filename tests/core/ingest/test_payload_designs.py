"""Under max_size, what tells two tied points apart."""

import copy
import itertools
import warnings
import weakref
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from epsstream import Point, StreamArchive
from epsstream.analysis import audit


@dataclass
class Plan:
    steps: list


MAKERS = [
    lambda i: i,
    lambda i: "ab" * i,
    lambda i: b"ab" * i,
    lambda i: tuple(range(i)),
    lambda i: [[i], {"a": np.nan}],
    lambda i: set(range(i)),
    lambda i: np.eye(1, 2000, 1000 + i),
    lambda i: np.array(["a"] * (i + 1), object),
    lambda i: Fraction(i, 3),
    lambda i: Plan([i]),
    lambda i: Plan(np.arange(2) + i),
    lambda i: pd.Series(range(i + 1)),
]


@pytest.mark.parametrize("make", MAKERS, ids=range(len(MAKERS)))
def test_unequal_payloads_are_different_designs_and_equal_ones_are_one(make):
    payloads = list(map(make, [0, 1, 0, 2, 1, 3]))
    points = [Point(663, payload=each) for each in payloads]
    batched, streamed = (StreamArchive(rel_eps=0.03, max_size=100) for _ in range(2))
    batched.add_batch([663] * 6, payloads=payloads)
    streamed.consume(points[:2])
    (streamed := copy.deepcopy(streamed)).consume(points[2:])
    assert batched.members.ids.tolist() == streamed.members.ids.tolist() == [0, 1, 3, 5]
    assert audit(batched, points)
    assert not audit(batched, [*points[:2], Point(663, payload=make(9)), *points[3:]])


def test_the_audit_takes_a_replay_that_makes_its_objects_anew():
    archive = StreamArchive(1, max_size=100)
    archive.consume(Point(f, payload=object()) for f in (1, 1, 1.5))
    assert audit(archive, (Point(f, payload=object()) for f in (1, 1, 1.5)))


def test_the_rows_of_an_array_are_designs():
    archive = StreamArchive(1, max_size=100)
    assert archive.add_batch([1, 1, 1], payloads=np.eye(2)[[0, 1, 0]]).tolist() == [1, 1, 0]


def test_a_tie_is_not_compared_with_every_member():
    comparisons = itertools.count()

    class Job:
        def __init__(self, number):
            self.number = number

        def __hash__(self):
            return self.number

        def __eq__(self, other):
            return next(comparisons) >= 0 and self.number == other.number

    archive = StreamArchive(1, max_size=1000)
    archive.add_batch([1] * 1000, payloads=[Plan([Job(i % 500)]) for i in range(1000)])
    assert (len(archive), next(comparisons)) == (500, 500)


def test_an_object_is_its_own_design_and_is_let_go():
    first, second = (type("Molecule", (), {})() for _ in range(2))
    archive, watched = StreamArchive(1, max_size=100), weakref.ref(first)
    assert archive.add_batch([5] * 3, payloads=[first, second, first]).tolist() == [1, 1, 0]
    del first
    archive.add(0)
    assert watched() is None


@pytest.mark.parametrize("exclusion", ["objective", "both"])
def test_a_design_does_not_come_in_again_for_an_end_that_was_left_behind(exclusion):
    archive = StreamArchive(rel_eps=0.03, max_size=1000, exclusion=exclusion)
    archive.add_batch([104, 103, 100, 103], [0, 1, 3, 1])
    assert archive.members.ids.tolist() == [1, 2]


def test_both_warns_once_if_its_spacing_joins_bits(rng):
    X = rng.integers(2, size=(2000, 13))
    with pytest.warns(UserWarning, match="distance='hamming'") as caught:
        StreamArchive(60, max_size=100, exclusion="both").add_batch(X @ np.arange(13), X)
    assert len(caught) == 1
    with warnings.catch_warnings(action="error"):
        X = np.c_[X[:, :2], rng.random(2000)]
        StreamArchive(60, max_size=100, exclusion="both").add_batch(X.sum(axis=1), X)
