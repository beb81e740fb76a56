import pickle

import numpy as np
import pytest
import streams
from reference import front_of, loss_of, nearly_optimal

from epsstream import StreamArchive, losses
from epsstream._pareto.loss import losses_within, reach


def by_brute_force(points, front, limits):
    """With the same roundings, so that every bit must agree."""
    targets = points[:, None]
    with np.errstate(all="ignore"):
        gaps, widths = targets - front, limits - front
        halved = (targets / 2 - front / 2) / (limits / 2 - front / 2)
        shares = np.where(np.isinf(gaps) | np.isinf(widths), halved, gaps / widths)
    shares = np.where(targets > limits, np.maximum(shares, np.nextafter(1, 2)), shares)
    return np.where((targets <= front) | np.isinf(limits), 0, shares).max(axis=2).min(axis=1)


def assert_exact(points, front, eps, rel_eps, rtol=0):
    tolerance = np.empty((front.shape[1], 2))
    tolerance[:, 0], tolerance[:, 1] = eps, rel_eps
    limits = reach(front, tolerance)
    expected = by_brute_force(points, front, limits)
    np.testing.assert_allclose(losses_within(points, front, limits), expected, rtol=rtol)


@pytest.mark.parametrize(
    ("eps", "rel_eps"), [(0.1, 0), (0, 0.2), ([0.05, 0, 0.3], [0.01, 0, 0.9]), (0.01, 0.5)]
)
@pytest.mark.parametrize("kind", [streams.band, streams.decimals, streams.offset, streams.scales])
@pytest.mark.sampled(5)
def test_the_loss_follows_its_definition(rng, kind, eps, rel_eps):
    F, signs = kind(rng, 1200, 3) - 0.3, np.array([1, -1, 1])
    archive = StreamArchive(eps, 0, rel_eps=rel_eps, maximize=signs < 0)
    archive.add_batch(F * signs)
    members = archive.members
    A = F[members.ids]
    front = front_of(A)
    np.testing.assert_allclose(members.loss, loss_of(A, front, eps, rel_eps), rtol=1e-12)
    good = nearly_optimal(A, front, eps, rel_eps)
    np.testing.assert_array_equal(members.near_front().ids, members.ids[good])


def test_a_front_long_enough_for_a_tree(rng):
    F = np.r_[streams.band(rng, 700, 2, 0), streams.band(rng, 700, 2, 0.1)]
    archive = StreamArchive([0.2, 0.01], 0)
    archive.add_batch(F)
    A = archive.members.objectives
    np.testing.assert_allclose(archive.members.loss, loss_of(A, front_of(A), np.array([0.2, 0.01])))


def test_a_large_front_whose_rows_are_taken_out_of_order(rng):
    directions = np.abs(rng.normal(size=(19_000, 3)))
    F = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    F[9000:] *= rng.uniform(1.05, 3, (10_000, 1))
    found = losses(F, rel_eps=0.1)
    np.testing.assert_allclose(found[::97], loss_of(F[::97], F[found == 0], 0, 0.1), rtol=1e-12)
    assert not found[:9000].any()


@pytest.mark.parametrize("k", [1, 2, 3, 4, 5, 6, 18, 100])
def test_packets_in_any_number_of_objectives(rng, k):
    assert_exact(rng.random((203, k)) + 0.2, rng.random((130, k)), 0.01, rng.random(k))


@pytest.mark.parametrize("rows", [5, 8, 9, 31, 33])
def test_few_rows_against_a_large_front(rng, rows):
    assert_exact(rng.random((rows, 3)) + 0.5, streams.band(rng, 5000, 3, 0), 0.02, 0)


@pytest.mark.parametrize(
    ("eps", "rel_eps"), [(0, 0), (0, 0.1), ([0, 1, np.inf], 0), (1e308, 0), (5e-324, 0)]
)
@pytest.mark.parametrize(
    "spoil",
    [
        pytest.param(lambda F: (F - 0.5) * 1.7e308 * 2, id="overflowing"),
        pytest.param(lambda F: F * 1e-320, id="subnormal"),
        pytest.param(lambda F: -1 - F, id="negative"),
        pytest.param(lambda F: np.round(F * 6), id="tied"),
        pytest.param(lambda F: np.where(F > 0.95, 1e300, F), id="penalised"),
        pytest.param(lambda F: F * [1, 0, 1], id="constant"),
    ],
)
def test_packets_of_extreme_values(rng, spoil, eps, rel_eps):
    front = rng.dirichlet(np.ones(3), 150)
    assert_exact(spoil(rng.random((301, 3))), spoil(front), eps, rel_eps)


def test_packets_with_tolerances_of_many_sizes_on_negative_values(rng):
    front = -np.exp(30 * rng.dirichlet(np.ones(3), 300))
    assert_exact(-np.exp(12 * rng.random((301, 3))), front, 0, 0.02, rtol=2e-12)


def test_being_worse_without_a_tolerance_is_an_infinite_loss():
    archive = StreamArchive([1, 0], 0)
    archive.add_batch([[0, 0], [0.5, 0], [0.5, 1e-300]])
    assert archive.members.loss.tolist() == [0, 0.5, np.inf]


def test_huge_values_do_not_overflow():
    archive = StreamArchive([1.5e308, 1], 0)
    archive.add_batch([[-1.5e308, 0], [1.5e308, 0.5]])
    assert archive.members.loss.tolist() == [0, 2]


def test_subsets_and_their_pickles_keep_the_whole_archives_loss():
    archive = StreamArchive(4, 0)
    archive.add_batch([[0, 0], [1, 1], [2, 3]])
    subset = archive.members.within([2, 2], 1)
    for members in (subset, pickle.loads(pickle.dumps(subset))):
        assert members.loss.tolist() == [0.25, 0.75]
        assert members.near_front(0.5).ids.tolist() == [1]
