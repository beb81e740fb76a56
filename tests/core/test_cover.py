"""max_size leaves no holes, in any order, and cover_radius bounds the gaps that it does leave."""

import copy
import signal
import time

import numpy as np
import pytest
import streams
from helpers import EagerArchive, assert_same
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import beats, front_of, nearly_optimal

from epsstream import StreamArchive
from epsstream._core.rules import boxes, budget
from epsstream._core.saving import state_of
from epsstream.analysis import audit

ORDERS = {
    "shuffled": lambda rng, F: F,
    "sorted": lambda rng, F: F[F[:, 0].argsort()],
    "reversed": lambda rng, F: F[(-F[:, 0]).argsort()],
    "worst first": lambda rng, F: F[(-F.sum(axis=1)).argsort()],
    "drifting": lambda rng, F: F + rng.uniform(0, 0.5) * np.linspace(1, 0, len(F))[:, None],
    "zigzag": lambda rng, F: np.vstack(
        [F[F[:, 0].argsort()][i::4][:: (-1) ** i] for i in range(4)]
    ),
    "sharded": lambda rng, F: np.vstack(rng.permutation(np.split(F[F[:, 0].argsort()], 6))),
}


def always_nearly_optimal(F, eps, rel_eps=0.0):
    """From its arrival on, by brute force."""
    front, always = F[:0], np.ones(len(F), bool)
    for count, f in enumerate(F, 1):
        front = front_of(np.vstack([front, f]))
        always[:count] &= nearly_optimal(F[:count], front, eps, rel_eps)
    return always


def are_covered(F, members, radius):
    return (np.abs(F[:, None] - members) <= radius).all(axis=2).any(axis=1)


@settings(max_examples=40)
@given(
    st.integers(0, 2**32), st.sampled_from(list(ORDERS)), st.integers(1, 3),
    st.sampled_from([0, 0.03, 0.3]), st.sampled_from([0, 0.05]), st.sampled_from([1, 1, 2, 5]),
    st.sampled_from(["objective", "both"]), st.booleans(),
)  # fmt: skip
def test_every_point_that_stayed_nearly_optimal_has_a_member_within_the_radius(
    seed, order, k, eps, rel_eps, parts, exclusion, is_rounded
):
    rng = np.random.default_rng(seed)
    F = ORDERS[order](rng, streams.band(rng, 240, k).round(1 if is_rounded else 9))
    X, options = rng.random((len(F), 1)), {"max_size": 16, "exclusion": exclusion}
    archives = [EagerArchive(eps, rel_eps=rel_eps, **options) for _ in range(parts)]
    bound = np.ones(len(F), bool)
    for archive, rows in zip(archives, np.array_split(np.arange(len(F)), parts), strict=True):
        archive.add_batch(F[rows], X[rows])
        bound[rows] = always_nearly_optimal(F[rows], eps, rel_eps)
        assert audit(archive, [(F[rows], X[rows])])
        if archive is not archives[0]:
            archives[0].merge(archive)
            so_far = F[: rows[-1] + 1]
            bound[: len(so_far)] &= nearly_optimal(so_far, front_of(so_far), eps, rel_eps)
    merged = archives[0]
    assert are_covered(F[bound], merged.members.objectives, merged.cover_radius).all()


@pytest.mark.sampled(3)
@pytest.mark.parametrize("exclusion", ["objective", "both"])
@pytest.mark.parametrize("slope", [-1, 1])
def test_a_sweep_leaves_even_gaps_in_the_objectives_and_the_variable(slope, exclusion):
    x = np.linspace(1, 0, 20_000)
    archive = StreamArchive(1.5, max_size=100, exclusion=exclusion)
    archive.add_batch(np.c_[x, slope * x], x[:, None])
    kept = np.sort(archive.members.decisions[:, 0])
    assert (kept[0], kept[-1]) == (0, 1)
    assert np.diff(kept).max() < 0.04
    assert np.diff(kept).max() / 2 <= archive.cover_radius[0] < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("order", ["drifting", "zigzag"])
def test_a_copy_goes_on_with_the_same_boxes_however_often_they_are_joined(rng, monkeypatch, order):
    monkeypatch.setattr(boxes, "FEWEST_LOOSE", 2)
    F = ORDERS[order](rng, streams.band(rng, 900, 2) + np.linspace(0.3, 0, 900)[:, None])
    whole, resumed = StreamArchive(0.02, max_size=12), EagerArchive(0.02, max_size=12)
    whole.add_batch(F)
    for rows in np.array_split(F, 9):
        resumed = copy.deepcopy(resumed)
        resumed.consume(rows)
        assert len(state_of(resumed).loose_boxes) <= 14
    assert_same(resumed, whole)
    assert resumed.cover_radius.tolist() == whole.cover_radius.tolist()
    bound = F[always_nearly_optimal(F, 0.02)]
    assert are_covered(bound, whole.members.objectives, whole.cover_radius).all()


def test_every_pareto_point_is_covered_after_the_front_has_forgotten_it(rng, monkeypatch):
    monkeypatch.setattr(budget, "REMEMBERED", 10)
    F = np.vstack([streams.band(rng, 600, 2, 0), streams.band(rng, 30, 2, 0) - 0.02])
    archive = StreamArchive(max_size=12)
    archive.add_batch(F)
    assert state_of(archive).budget["has_forgotten"]
    assert are_covered(front_of(F), archive.members.objectives, archive.cover_radius).all()


def test_the_radius_is_0_until_a_design_is_lost_and_none_without_a_budget():
    archive = StreamArchive(1, max_size=8, maximize=True)
    assert archive.cover_radius == 0
    archive.add_batch([[0, 1], [1, 0], [0.5, 0.5]])
    assert archive.cover_radius.tolist() == [0, 0]
    assert StreamArchive(1).cover_radius is None


@pytest.mark.parametrize("order", [1, -1])
def test_ties_fill_the_room_the_best_first(order):
    scores = np.repeat(np.arange(10), 10 * np.arange(1, 11))[::order]
    archive = StreamArchive(10, max_size=120)
    archive.add_batch(scores, np.arange(len(scores))[:, None])
    counts = np.bincount(archive.members.objectives[:, 0].astype(int))
    assert counts[:3].tolist() == [10, 20, 30]
    assert counts.all()
    assert len(archive) >= 100


def test_a_tree_of_merges_shows_no_dominated_point_as_the_front(rng):
    F = streams.band(rng, 2560, 3, 0.1)
    archives = [StreamArchive(max_size=40) for _ in range(32)]
    for archive, rows in zip(archives, np.split(F, 32), strict=True):
        archive.add_batch(rows)
    while len(archives) > 1:
        for first, second in zip(archives[::2], archives[1::2], strict=True):
            first.merge(second)
        archives = archives[::2]
    assert not beats(F[:, None], 0, archives[0].members.near_front().objectives).any()
    assert are_covered(front_of(F), archives[0].members.objectives, archives[0].cover_radius).all()


@pytest.mark.parametrize(("eps", "is_known"), [(0.1, False), (0.5, True), (0.9, True)])
def test_merging_a_smaller_tolerance_leaves_a_note_and_no_radius(eps, is_known):
    x = np.linspace(0, 1, 11)
    archive, other = StreamArchive(0.5, max_size=40), StreamArchive(eps, max_size=40)
    other.add_batch(x, x[:, None])
    archive.merge(other)
    assert ("smaller tolerance" not in archive.members.near_front().ranges().note) == is_known
    assert np.isfinite(copy.deepcopy(archive).cover_radius).all() == is_known


@pytest.mark.parametrize(("delta", "is_known"), [(0, True), (0.2, False)])
def test_merging_the_papers_rule_keeps_the_radius_unless_its_spacing_refused(delta, is_known):
    archive, other = StreamArchive(0.5, max_size=40), StreamArchive(0.5, delta)
    other.add_batch(np.linspace(0, 1, 11))
    archive.merge(other)
    assert np.isfinite(archive.cover_radius).all() == is_known


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a POSIX timer")
def test_ctrl_c_in_a_long_thinning_leaves_the_archive_whole(rng):
    def interrupt(_number, frame):
        if frame.f_code.co_name == "fill_up":
            raise KeyboardInterrupt

    def fill_up():
        archive.add(F[-1], X[-1])

    F, X = streams.band(rng, 2001, 2, 0), rng.random((2001, 500))
    archive = StreamArchive(0.1, max_size=2000, exclusion="both")
    archive.add_batch(F[:-1], X[:-1])
    expected, started = copy.deepcopy(archive), time.process_time()
    expected.add(F[-1], X[-1])
    previous = signal.signal(signal.SIGVTALRM, interrupt)
    signal.setitimer(signal.ITIMER_VIRTUAL, (time.process_time() - started) / 4, 0.001)
    try:
        with pytest.raises(KeyboardInterrupt):
            fill_up()
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
    assert_same(archive, expected)


@pytest.mark.parametrize("has_spacing", [False, True])
def test_ties_on_a_new_front_take_the_room_of_members_that_it_left_behind(has_spacing):
    early = np.tile([[0.0, 7], [4, 0]], (60, 1))
    if has_spacing:
        early = np.random.default_rng(0).random((1000, 1)) * [0.09, -1] + [0, 10]
    F = np.vstack([early, [0, 2], np.tile([0, 2] if has_spacing else [4, 0], (1000, 1))])
    archive = StreamArchive(eps=1.5, max_size=100)
    archive.add_batch(F, payloads=[{"design": i} for i in range(len(F))])
    assert np.count_nonzero(archive.members.loss == 0) >= 75


@pytest.mark.parametrize("seed", range(3))
def test_members_that_a_converging_front_leaves_behind_do_not_keep_the_spacing_wide(seed):
    shares = np.random.default_rng(seed).dirichlet([1, 1, 1], 3000)
    archive = StreamArchive(rel_eps=0.005, max_size=100)
    archive.add_batch(1 + np.logspace(0, -2, 3000)[:, None] * shares)
    assert len(archive.members.near_front()) >= 60


def test_the_spacing_starts_again_when_one_point_evicts_the_rest(rng):
    archive = StreamArchive(1, max_size=100)
    archive.add_batch(np.r_[10 + rng.random(2000), 0, rng.random(2000) / 1000])
    assert len(archive) >= 75


def test_a_far_cluster_in_one_objective_does_not_make_the_rest_alike(rng):
    F = rng.random((4000, 2)) + (rng.random((4000, 1)) < 0.2) * [1000, 0]
    archive = StreamArchive(2000, max_size=200)
    archive.add_batch(F)
    assert are_covered(F, archive.members.objectives, 0.15).all()
