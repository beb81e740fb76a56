"""max_size gives the members of its reference, thins as promised, and loses no tied design."""

import copy

import numpy as np
import pytest
import streams
from budget_reference import Budget
from helpers import FEEDS, EagerArchive

from epsstream import Point, StreamArchive
from epsstream._core.rules import budget
from epsstream.analysis import audit

KINDS = [kind for kind in streams.KINDS if kind not in (streams.extremes, streams.penalties)]


def random_case(kind, k, variables):
    rng = np.random.default_rng([KINDS.index(kind), k, len(variables)])
    options = {
        "max_size": int(rng.choice([4 * k, 24, 50])),
        "eps": rng.choice([0, 0.03, 0.1, 0.3], k),
        "rel_eps": rng.choice([0, 0, 0.05], k),
        "delta": rng.choice([0, 0, 0, 0.02]),
        "maximize": rng.random(k) < 0.3,
        "exclusion": "both" if variables == "both" else "objective",
    }
    X = np.c_[rng.integers(3, size=250), rng.integers(rng.choice([2, 99]), size=250)] / 2
    if variables == "some text":
        X = np.c_[X, rng.choice([0, *np.arange(1, rng.choice([3, 20])) * 1e290], 250)]
    F = kind(rng, 250, k) * np.where(options["maximize"], -1, 1)
    return F, None if variables == "nothing" else X, options


def assert_follows(archive, expected):
    assert archive.members.ids.tolist() == expected.members
    assert archive.stats.admitted == sum(expected.admitted)
    assert archive.spacing.tolist() == expected.radii[-1][: expected.k].tolist()


@pytest.mark.parametrize("variables", ["nothing", "numbers only", "both", "some text"])
@pytest.mark.parametrize("k", [1, 2, 3, 5])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.sampled(19)
def test_every_way_of_adding_gives_the_references_members(kind, k, variables):
    F, X, options = random_case(kind, k, variables)
    expected = Budget(F, X, **options)
    for feed, make in zip(FEEDS, [StreamArchive, EagerArchive] * len(FEEDS), strict=False):
        archive = make(**options)
        feed(archive, F, X)
        assert_follows(archive, expected)


@pytest.mark.parametrize("k", [1, 2, 3])
@pytest.mark.parametrize("kind", [streams.ties, streams.duplicates, streams.moving])
@pytest.mark.sampled(5)
def test_dict_payloads_tell_ties_apart_as_the_reference_does(kind, k):
    F, X, options = random_case(kind, k, "payloads")
    payloads = [{"a": a, "more": {"b": str(b)}} for a, b in X.tolist()]
    expected = Budget(F, designs=payloads, **options)
    streamed, resumed = StreamArchive(**options), EagerArchive(**options)
    streamed.consume(Point(f, payload=each) for f, each in zip(F, payloads, strict=True))
    for start in range(0, len(F), 23):
        resumed = copy.deepcopy(resumed)
        resumed.add_batch(F[start : start + 23], payloads=payloads[start : start + 23])
    for archive in (streamed, resumed):
        assert_follows(archive, expected)
        assert list(archive.members.payloads) == [payloads[at] for at in expected.members]


@pytest.mark.slow
@pytest.mark.parametrize("k", [2, 3])
def test_a_front_that_forgets_follows_the_reference(rng, monkeypatch, k):
    monkeypatch.setattr(budget, "REMEMBERED", 10)
    F, X = streams.descending(rng, 400, k), rng.random((400, 2))
    F[:, 1] = 1 - F[:, 0]
    F[::3] = F[1::3][np.arange(134) % 133] + 0.004
    archive = EagerArchive(0.01, max_size=24)
    archive.add_batch(F, X)
    expected = Budget(F, X, eps=0.01, max_size=24, remembered=10)
    assert len(expected.front) < 100
    assert_follows(archive, expected)


@pytest.mark.parametrize("as_payloads", [False, True])
def test_the_audit_finds_a_tied_design_that_was_lost(as_payloads):
    def points(depths):
        for depth in depths:
            yield Point(1, payload={"depth": depth}) if as_payloads else Point(1, [depth])

    archive = StreamArchive(0.1, max_size=20)
    archive.consume(points([4, 20, 4, 11]))
    assert archive.members.ids.tolist() == [0, 1, 3]
    assert audit(archive, points([4, 20, 4, 11]))["every design"].holds
    report = audit(archive, points([4, 20, 7, 11]))
    assert [check.name for check in report.checks if not check.holds] == ["every design"]


def test_ties_get_the_room_that_distinct_vectors_and_ends_leave():
    archive = StreamArchive(1, max_size=12)
    archive.add_batch([0] * 7 + [0.1, 0.1001, 0.2, 0.3, 0.4, 0.5], [3, 4, 0, 5, 9, 2, 1] + [3] * 6)
    assert archive.members.ids.tolist() == [0, 2, 4, 7, 8, 9, 10, 11, 12]
    assert archive.front_is_exact


def test_a_dict_with_no_variables_makes_no_new_design():
    archive = StreamArchive(max_size=8)
    payloads = ["a", "b", {"x": 1}, {"x": 1.0, "y": None}, {"x": True}, {}]
    assert archive.add_batch([1] * 6, payloads=payloads).tolist() == [1, 1, 1, 0, 1, 0]
