"""exclusion="local", against the plain reference and against its promises."""

import copy
import io
import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
import streams
from helpers import FEEDS, EagerArchive, assert_same, one_batch
from reference import beats, front_of, loss_of, nearly_optimal, run_local_rule

from epsstream import Point, Problem, Search, StreamArchive, run_search
from epsstream.analysis import audit


def local(eps, delta_x, kind=StreamArchive, **options):
    return kind(eps, exclusion="local", delta_x=delta_x, **options)


def blocks(a, b):
    return abs(a.x - b.x).sum()


# The archive's distance, and the same as a metric for the reference.
DISTANCES = [(None, None), ("euclidean", "euclidean"), (blocks, "cityblock")]


def reloaded(archive, distance):
    archive.save(file := io.BytesIO())
    return type(archive).load(io.BytesIO(file.getvalue()), distance=distance)


def in_clusters(rng, count, k, clusters):
    """Each cluster is under 1 wide by every distance here, and over 1 from the others."""
    labels = rng.integers(clusters, size=count)
    X = np.c_[labels // 5, labels % 5] * 2 + rng.uniform(0, 0.45, (count, 2))
    F = streams.band(rng, count, k) + rng.random(clusters)[labels, None] / 2
    return np.round(F, rng.choice([2, 12])), X, labels


def in_drawn_order(rng, F, *others):
    keys = [rng.random(len(F)), F[:, 0], -F[:, 0], -F.sum(axis=1), others[0][:, 0]]
    order = keys[rng.integers(len(keys))].argsort()
    return (each[order] for each in (F, *others))


@pytest.mark.parametrize(("distance", "metric"), DISTANCES)
@pytest.mark.parametrize("k", [1, 2, 3, 5])
@pytest.mark.parametrize("kind", streams.KINDS)
@pytest.mark.sampled(17)
def test_every_way_of_adding_matches_the_reference(kind, k, distance, metric):
    rng = np.random.default_rng([streams.KINDS.index(kind), k])
    maximize = rng.random(k) < 0.3
    F = kind(rng, 300, k) * np.where(maximize, -1, 1)
    X = rng.integers(0, 8, (len(F), rng.choice([1, 3, 13]))) / 8
    options = {
        "eps": rng.choice([0, 0.05, 0.125, 0.3], k),
        "delta": rng.choice([0, 0.01, 0.125], k),
        "rel_eps": rng.choice([0, 0, 0.02, 0.5]),
        "delta_x": rng.choice([0, 0.125, 0.25, 0.75]) * (X.shape[1] ** 0.5 if metric else 1),
        "maximize": maximize,
    }
    with np.errstate(over="ignore"):
        ids, admitted = run_local_rule(F, X, metric=metric, **options)
    make = partial(local, distance=distance, **options)
    np.testing.assert_array_equal(make().add_batch(F, X), admitted)
    for feed in FEEDS:
        feed(archive := make(kind=EagerArchive), F[:150], X[:150])
        feed(archive := reloaded(archive, distance), F[150:], X[150:])
        np.testing.assert_array_equal(archive.members.ids, ids)
        assert (archive.stats.seen, archive.stats.admitted) == (len(F), admitted.sum())
    assert audit(archive, zip(F, X, strict=True))


@pytest.mark.parametrize("distance", [None, "euclidean", blocks])
@pytest.mark.parametrize("k", [1, 2, 3])
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.sampled(7)
def test_each_good_point_has_a_member_of_its_cluster_in_any_order(seed, k, distance):
    rng = np.random.default_rng([seed, k])
    F, X, labels = in_drawn_order(rng, *in_clusters(rng, 500, k, 12))
    archive, first = local(0.3, 1, distance=distance), local(0.3, 1, distance=distance)
    archive.add_batch(F, X)
    first.add_batch(F[::2], X[::2], payloads=labels[::2])
    (merged := local(0.3, 1, distance=distance)).add_batch(F[1::2], X[1::2], payloads=labels[1::2])
    merged.merge(first)
    good = nearly_optimal(F, front_of(F), 0.3)
    assert len(set(labels[good])) > 1
    for members, own, slack in [
        (archive.members, labels[archive.members.ids], 0.06),
        (merged.members, merged.members.payloads, 0.12),
    ]:
        as_good = (members.objectives <= F[good, None] + (k > 1) * (slack + 1e-12)).all(axis=2)
        is_bound = k == 1 or members is archive.members
        assert (
            (as_good & (own == labels[good, None]))
            .any(axis=1)[is_bound | nearly_optimal(F[good], front_of(F), 0.3 - 0.06)]
            .all()
        )


@pytest.mark.parametrize(("distance", "metric"), DISTANCES)
@pytest.mark.parametrize("k", [1, 2, 3])
@pytest.mark.parametrize("kind", [streams.band, streams.moving, streams.ties, streams.descending])
@pytest.mark.sampled(5)
def test_a_budget_gives_up_the_greatest_losses_by_every_way_of_adding(kind, k, distance, metric):
    rng = np.random.default_rng(k)
    F, X = kind(rng, 400, k), rng.random((400, 3))
    make = partial(local, 0.5, 0.05, distance=distance, max_size=16, delta=0.01)
    leader, thinnings = make(), []

    def check_thinning(ids):
        leader.add_batch(F[(rows := slice(leader.stats.seen, ids[-1] + 1))], X[rows])
        is_kept, loss = np.isin(ids, leader.members.ids), loss_of(F[ids], front_of(F[ids]), 0.5)
        assert is_kept.sum() == len(leader) == 12
        assert loss[is_kept].max() <= loss[~is_kept].min() + 1e-12
        assert (F[ids[is_kept]].min(axis=0) == F[ids].min(axis=0)).all()
        thinnings.append(ids[-1])
        return ids[is_kept]

    options = {"eps": 0.5, "delta": 0.01, "delta_x": 0.05, "max_size": 16}
    ids, _ = run_local_rule(F, X, metric=metric, on_thinning=check_thinning, **options)
    assert thinnings
    for feed in FEEDS:
        feed(archive := make(kind=EagerArchive), F[:150], X[:150])
        feed(archive := reloaded(archive, distance), F[150:], X[150:])
        np.testing.assert_array_equal(archive.members.ids, ids)
    assert audit(archive, zip(F, X, strict=True))
    is_whole = {*map(tuple, front_of(F))} <= {*map(tuple, F[ids])}
    assert is_whole or not archive.front_is_exact
    drawn = archive.sample(rng, 300, among="near_front")
    assert {each.id for each in drawn} == set(archive.members.near_front().ids)


@pytest.mark.parametrize("eps", [9, np.inf])
@pytest.mark.parametrize("seed", range(5))
def test_with_one_objective_a_budget_holds_the_best_clusters_at_their_very_best(seed, eps):
    rng = np.random.default_rng(seed)
    F, X, labels = in_drawn_order(rng, *in_clusters(rng, 3000, 1, 100))
    archive, evicted = local(eps, 1, max_size=20), []
    archive.on_evict = evicted.append
    archive.add_batch(F, X)
    bests = np.sort([F[labels == each].min() for each in set(labels)])
    assert 15 <= len(archive) <= 20
    assert np.sort(archive.members.objectives[:, 0]).tolist() == bests[: len(archive)].tolist()
    assert len({each.id for each in evicted}) == len(evicted) == archive.stats.evicted
    assert "raise max_size" in archive.members.ranges().note
    assert (archive.cover_radius, archive.spacing, archive.keeps_ends) == (None, None, False)
    assert archive.front_is_exact


def test_a_slow_descent_leaves_its_last_point_and_a_note():
    archive = local(100, 1.5)
    archive.add(9, [0])
    assert not archive.members.ranges().note
    archive.add_batch(-np.arange(50), np.arange(50))
    assert archive.members.decisions.tolist() == [[49]]
    assert "only its best" in pickle.loads(pickle.dumps(archive)).members.ranges().note


def test_a_budget_that_takes_in_the_best_of_regions_does_not_know_its_cover():
    regions, budget = local(9, 1), StreamArchive(9, max_size=50)
    regions.add_batch([2, 1], [0, 0.5])
    budget.merge(regions)
    assert np.isnan(budget.cover_radius).all()
    (other := local(9, 1, max_size=50)).merge(budget)
    assert other.members.objectives.tolist() == [[1]]


@pytest.mark.parametrize(
    "distance", [None, "hamming", lambda a, b: a.payload["on"] != b.payload["on"]]
)
def test_records_and_frames_with_categories(distance):
    records = [
        {"cost": cost, "on": on} for cost, on in zip([3, 2, 1, 4, 0.5], "abab" + "c", strict=True)
    ]
    for points in records, pd.DataFrame(records):
        archive = local(9, 0.5, distance=distance, objective_names=["cost"], decision_names=["on"])
        archive.consume(points)
        assert archive.members.payloads == (records[1], records[2], records[4])
        assert audit(archive, points)


@pytest.mark.parametrize("distance", [None, "cityblock", blocks])
def test_a_search_resumes_as_if_it_had_not_stopped(distance, tmp_path):
    wells = Problem(lambda X: np.cos(X * 2 * np.pi).sum(axis=1), [0, 0], [3, 2], eps=0.3)
    make = partial(wells.archive, exclusion="local", delta_x=0.8, distance=distance, max_size=50)
    whole, path = make(), tmp_path / "run.npz"
    run_search(wells, whole, 1500)
    run_search(wells, make(), 700, checkpoint=path)
    run_search(wells, resumed := make(), 1500, checkpoint=path)
    assert_same(whole, resumed)
    assert len(whole.members.near_front()) == 6
    search = Search(wells, whole)
    assert search.tell([[0.5, 0.5]], [-2]).admitted == resumed.stats.admitted + 1


@pytest.mark.parametrize("distance", [None, "euclidean", blocks])
@pytest.mark.parametrize("k", [1, 2])
def test_the_audit_finds_a_cluster_whose_best_was_lost(rng, k, distance):
    F, X, _ = in_clusters(rng, 200, k, 6)
    one_batch(archive := local(0.3, 1, distance=distance), F, X)
    row = np.setdiff1d(np.flatnonzero(~beats(F[:, None], 0.2, F).any(axis=0)), archive.members.ids)[
        0
    ]
    X[row] = 99
    report = audit(archive, zip(F, X, strict=True))
    assert [check.name for check in report.checks if not check.holds] == ["regions"]


def test_with_one_objective_the_audit_wants_each_clusters_very_best():
    archive = local(10, 1)
    archive.add_batch([1, 5, 6], [9, 0, 0])
    assert not audit(archive, [Point(1, [9]), Point(5, [0]), Point(4.9, [0])])["regions"].holds


def test_the_audit_finds_neighbours_that_should_not_both_be_members():
    points = [Point(1, payload=0), Point(2, payload=5)]
    archive = local(9, 1, distance=lambda a, b: abs(a.payload - b.payload))
    archive.consume(points)
    assert audit(archive, points)
    assert not audit(reloaded(archive, lambda a, b: 0), points)["neighbours"].holds


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"delta_x": None}, "exclusion='local' needs delta_x"),
        ({"delta_x": None, "max_size": 9}, "exclusion='local' needs delta_x"),
        ({"distance": "haming"}, "distance is 'haming'; give a function .* hamming"),
        ({"distance": "mahalanobis"}, "not fitted to the data"),
        ({"distance": 3}, "distance is 3"),
        ({"distance": "euclidean", "delta_x": [1, 2]}, r"delta_x is \[1, 2\]; .* one number"),
        ({"distance": blocks, "delta_x": -1}, "delta_x is -1"),
        ({"distance": blocks, "exclusion": "both"}, "distance is .* use exclusion='local'"),
        ({"delta_star": 0}, "delta_star is 0"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(ValueError, match=message):
        StreamArchive(1, **{"exclusion": "local", "delta_x": 0.5} | options)


def test_a_copy_and_a_pickle_keep_the_function():
    one_batch(archive := local(9, 1, distance=blocks), [2], np.zeros((1, 1)))
    for other in copy.deepcopy(archive), pickle.loads(pickle.dumps(archive)):
        assert other.add_batch([3, 1], [0.5, 0.5]).tolist() == [False, True]
