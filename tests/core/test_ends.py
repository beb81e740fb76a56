"""A budget keeps the ends of every variable's range."""

import copy

import numpy as np
import pytest
import streams
from helpers import FEEDS, EagerArchive, assert_same
from reference import beats, front_of, nearly_optimal

from epsstream import Point, StreamArchive
from epsstream._data.variables.category_codes import category_code
from epsstream._data.variables.payload_kinds import OptunaTrial
from epsstream.analysis import audit

exclusions = pytest.mark.parametrize("exclusion", ["objective", "both"])


def extent(X):
    return np.stack([X.min(axis=0), X.max(axis=0)])


def random_case(kind, k, exclusion):
    rng = np.random.default_rng([streams.KINDS.index(kind), k, len(exclusion)])
    X = np.c_[rng.normal(size=200), rng.integers(4, size=200), rng.choice([1e290, 2e290, 0], 200)]
    options = {"max_size": 32, "exclusion": exclusion, "delta": rng.choice([0, 0.05])}
    return kind(rng, 200, k), X, {"eps": rng.choice([0.05, 0.3]), **options}


@exclusions
@pytest.mark.parametrize("k", [1, 2, 3])
@pytest.mark.parametrize("kind", streams.KINDS)
@pytest.mark.sampled(15)
def test_no_refusal_and_no_thinning_narrows_a_range(kind, k, exclusion):
    F, X, options = random_case(kind, k, exclusion)
    archive, front, eps = EagerArchive(**options), F[:0], options["eps"]
    for position, (f, x) in enumerate(zip(F, X, strict=True)):
        candidates = np.r_[archive.members.ids, position]
        archive.add(f, x)
        front = np.unique(front_of(np.vstack([front, f])), axis=0)
        good = candidates[nearly_optimal(F[candidates], front, eps)]
        good = good[~beats(front[:, None], eps, F[good]).any(axis=0)]
        kept = archive.members.near_front().decisions
        assert (extent(kept[:, :2]) * [[1], [-1]] <= extent(X[good, :2]) * [[1], [-1]]).all()
        assert set(X[good, 2]) <= set(kept[:, 2])
    assert archive.keeps_ends
    assert audit(archive, zip(F, X, strict=True))["ends"].holds


@exclusions
@pytest.mark.parametrize("k", [1, 2, 3])
@pytest.mark.parametrize("kind", streams.KINDS)
@pytest.mark.sampled(15)
def test_the_ends_are_the_same_through_every_way_of_adding_and_any_copy(kind, k, exclusion):
    F, X, options = random_case(kind, k, exclusion)
    resumed = EagerArchive(**options)
    for rows in np.array_split(np.arange(len(F)), 9):
        resumed = copy.deepcopy(resumed)
        resumed.add_batch(F[rows], X[rows])
    for feed in FEEDS:
        archive = StreamArchive(**options)
        feed(archive, F, X)
        assert_same(archive, resumed)
        assert archive.members.ranges()["x0"].share == resumed.members.ranges()["x0"].share


@pytest.mark.parametrize("workers", [1, 2])
@exclusions
def test_behind_a_front_that_stands_the_ranges_are_the_streams(rng, exclusion, workers):
    X = np.r_[np.zeros((1, 5)), rng.normal(size=(20_000, 5))]
    F = np.square(X).sum(axis=1)
    archive = StreamArchive(4, max_size=40, exclusion=exclusion)
    archive.add_batch(F, X, workers=workers)
    for j, span in enumerate(archive.members.near_front().ranges().values()):
        assert span == tuple(extent(X[F <= 4])[:, j]) == tuple(X[list(span.ids), j])
        assert span.share == pytest.approx((span[1] - span[0]) / np.ptp(X[:, j]))
        assert span.status == ("open", "open")


def test_once_ties_have_filled_their_room_another_gets_in_only_to_widen_a_range():
    archive = StreamArchive(max_size=8)
    assert archive.add_batch(np.ones(9), np.linspace(5, 6, 9)).all()
    assert archive.members.decisions[:, 0].tolist() == [5, 5.125, 5.25, 5.375, 5.5, 6]
    assert archive.add_batch(np.ones(3), [5.7, 4, 6]).tolist() == [0, 1, 0]


@exclusions
def test_the_best_point_of_each_text_is_kept(rng, exclusion):
    kinds = rng.integers(8, size=5000)
    F = rng.random(5000) + 0.9 * (kinds == 3)
    archive = StreamArchive(1, max_size=40, exclusion=exclusion)
    archive.consume(
        Point(f, [category_code(str(kind)), x], OptunaTrial(labels=[str(kind), x]))
        for f, kind, x in zip(F, kinds, rng.random(5000), strict=True)
    )
    good = archive.members.near_front()
    assert sorted(good.ranges()["x0"]) == list("01234567")
    assert {F[kinds == kind].min() for kind in range(8)} <= set(good.objectives[:, 0])
    assert exclusion == "objective" or archive.decision_spacing[0] == 0


def test_ends_that_do_not_fit_are_given_up_and_that_is_said(rng, tmp_path):
    F, X = np.r_[0, rng.random(3000)], rng.normal(size=(3001, 30))
    archive = StreamArchive(1, max_size=40)
    assert archive.add_batch(F, X).sum() < 400
    archive.save(tmp_path / "run.npz")
    merged = StreamArchive(1, max_size=4000)
    merged.merge(archive)
    for each in (archive, StreamArchive.load(tmp_path / "run.npz"), merged):
        ranges = each.members.near_front().ranges()
        assert not each.keeps_ends
        assert "may be too narrow" in repr(ranges)
        assert ranges["x4"] == tuple(extent(X)[:, 4])
    assert audit(archive, zip(F, X, strict=True))


def test_the_audit_finds_an_end_that_was_lost(rng):
    F, X = np.r_[0, rng.random(500)], rng.random((501, 2))
    archive = StreamArchive(1, max_size=20)
    archive.add_batch(F, X)
    assert audit(archive, zip(F, X, strict=True)).measures["range kept"] == 1
    X[np.setdiff1d(np.arange(501), archive.members.ids)[-1], 1] = 2
    report = audit(archive, zip(F, X, strict=True))
    assert [check.name for check in report.checks if not check.holds] == ["ends"]
    assert report.measures["range kept"] == pytest.approx(0.75, abs=0.01)


@pytest.mark.slow
def test_a_front_that_forgets_still_reaches_the_ends(rng):
    along = np.linspace(1, 0, 30_000)
    F, X = np.c_[along, 1 - along], rng.random((30_000, 1))
    F[5], X[5] = F[4] + 1e-6, 7
    archive = StreamArchive(2e-6, max_size=100)
    archive.add_batch(F, X)
    assert archive.members.near_front().ranges()["x0"].ids[1] == 5


def test_a_share_counts_designs_that_were_refused(feed):
    archive = StreamArchive(0.1, 0, exclusion="none")
    X = np.r_[0.4, 0.6, np.linspace(0, 1, 5000)][:, None]
    feed(archive, np.repeat(np.r_[0, 0, np.ones(5000)][:, None], 2, axis=1), X)
    assert archive.members.ranges()["x0"].share == pytest.approx(0.2)
    archive.add([9, 9], [2], violation=1)
    assert archive.members.ranges()["x0"].share == pytest.approx(0.1)
