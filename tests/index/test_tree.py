import itertools

import numpy as np
import pytest
import scipy.spatial
import streams
from helpers import EagerArchive
from reference import front_of, run_rule

from epsstream import StreamArchive, problems


@pytest.fixture
def tree_sizes(monkeypatch):
    """The number of points in each tree that scipy builds."""
    sizes, build = [], scipy.spatial.cKDTree

    def counting(points, *args, **kwargs):
        sizes.append(len(points))
        return build(points, *args, **kwargs)

    monkeypatch.setattr(scipy.spatial, "cKDTree", counting)
    return sizes


@pytest.mark.parametrize("order", ["shuffled", "sorted"])
def test_scipy_cuts_the_members_and_only_now_and_then(rng, tree_sizes, order):
    F = streams.band(rng, 100_000, 2)
    archive = StreamArchive(1, 1e-6)
    archive.add_batch(F[F[:, 0].argsort()] if order == "sorted" else F)
    assert len(archive) / 20 < sum(tree_sizes) < 5 * len(archive)
    assert 2 < len(tree_sizes) < len(archive) / 100


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("make", [problems.truss, problems.ssw])
@pytest.mark.sampled(4)
def test_the_tree_is_built_again_on_the_papers_problems(tree_sizes, make, seed):
    problem = make()
    X = np.random.default_rng(seed).uniform(
        problem.lower, problem.upper, (10**6, len(problem.lower))
    )
    StreamArchive(problem.eps, problem.delta).add_batch(problem.evaluate(X))
    assert len(tree_sizes) >= 2


def test_a_small_archive_that_changes_quickly_stays_one_cell(rng, tree_sizes):
    archive = StreamArchive(0.05, 0.02)
    archive.add_batch(streams.moving(rng, 100_000, 3))
    assert archive.stats.evicted > 10 * len(archive) > 5000
    assert tree_sizes == []


@pytest.mark.parametrize("kind", [streams.band, streams.ascending, streams.penalties])
@pytest.mark.slow
def test_a_leaf_of_several_chunks_and_a_tree_of_several_levels_agree(rng, kind):
    class OneLeaf(StreamArchive):
        _tuning = StreamArchive._tuning._replace(leaf_size=10**6)

    class ManyLeaves(StreamArchive):
        _tuning = StreamArchive._tuning._replace(leaf_size=1, patience=0.05)

    F = kind(rng, 100_000, 3) + np.linspace(0.02, 0, 100_000)[:, None]
    first, *others = (
        make(0.2, 0.002).add_batch(F) for make in (OneLeaf, ManyLeaves, StreamArchive)
    )
    assert first.sum() > 50_000
    np.testing.assert_array_equal(first[:3000], run_rule(F[:3000], eps=0.2, delta=0.002)[1])
    np.testing.assert_array_equal(others, [first, first])


@pytest.mark.parametrize("narrow", [0, 1, 3, 12])
@pytest.mark.parametrize("n", [9, 70, 300])
@pytest.mark.sampled(4)
def test_any_of_many_variables_may_be_the_ones_that_tell_designs_apart(rng, n, narrow):
    F, X = streams.band(rng, 400, 2), rng.random((400, n))
    X[rng.random(X.shape) < 0.002] = rng.choice([-streams.LARGEST, 1e12])
    delta_x = np.full(n, 1 - 2 / n)
    delta_x[rng.choice(n, min(narrow, n), replace=False)] = 0.4 * 0.01 ** (1 / max(narrow, 1))
    options = {"eps": 0.2, "delta": 0.1, "exclusion": "decision", "delta_x": delta_x}
    admitted = EagerArchive(**options).add_batch(F, X)
    np.testing.assert_array_equal(admitted, run_rule(F, X, **options)[1])


@pytest.mark.parametrize("moving", [1, 3])
def test_a_search_that_turns_to_other_variables_matches_the_reference(rng, moving):
    blocks = np.arange(900)[:, None] * (12 // moving) // 900 == np.arange(12) // moving
    F, X = streams.band(rng, 900, 2, 0), np.where(blocks, rng.random((900, 12)), 0.5)
    options = {"eps": 0.05, "delta": 0.01, "exclusion": "decision", "delta_x": 0.02}
    admitted = EagerArchive(**options).add_batch(F, X)
    np.testing.assert_array_equal(admitted, run_rule(F, X, **options)[1])


@pytest.mark.parametrize("k", [1, 3, 4])
def test_a_front_that_is_found_late_follows_the_members(rng, k):
    archive = EagerArchive(0.1, 0.01)
    for F in np.split(streams.moving(rng, 600, k), 12):
        archive.add_batch(F)
        members = archive.members
        front = front_of(members.objectives)
        good = [(f <= front + 0.1).all(axis=1).any() for f in members.objectives]
        drawn = {archive.sample(rng, among="near_front").id for _ in range(40 * len(members))}
        assert drawn == set(members.ids[good].tolist())


def test_a_failed_rebuild_loses_nothing(rng, monkeypatch):
    F = streams.band(rng, 600, 2)
    archive, points, calls = EagerArchive(0.1, 0.001), iter(F), itertools.count()
    build = scipy.spatial.cKDTree

    def every_other_fails(*args, **kwargs):
        if next(calls) % 2:
            raise MemoryError
        return build(*args, **kwargs)

    monkeypatch.setattr(scipy.spatial, "cKDTree", every_other_fails)
    failures = 0
    for _ in F:
        try:
            archive.consume(points)
        except MemoryError:
            failures += 1
    assert failures > 3
    np.testing.assert_array_equal(archive.members.ids, run_rule(F, eps=0.1, delta=0.001)[0])
