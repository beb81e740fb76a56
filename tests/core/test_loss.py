import pickle

import numpy as np
import pytest
import streams
from reference import front_of, loss_of, nearly_optimal

from epsstream import StreamArchive, losses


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


def test_a_front_so_large_that_the_rows_are_taken_by_place(rng):
    directions = np.abs(rng.normal(size=(19_000, 3)))
    F = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    F[9000:] *= rng.uniform(1.05, 3, (10_000, 1))
    found = losses(F, rel_eps=0.1)
    np.testing.assert_allclose(found[::97], loss_of(F[::97], F[found == 0], 0, 0.1), rtol=1e-12)
    assert not found[:9000].any()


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
