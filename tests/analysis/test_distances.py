import numpy as np
import pytest

from epsstream import StreamArchive, analysis


def test_distances_against_all_pairs(rng):
    A, B, scale = rng.random((50, 3)), rng.random((70, 3)), [1, 0.1, 5]
    pairs = np.abs((A[:, None] - B) / scale).max(axis=2)
    there, back = pairs.min(axis=1).max(), pairs.min(axis=0).max()
    assert analysis.semi_distance(A, B, scale=scale) == pytest.approx(there)
    assert analysis.hausdorff_distance(A, B, scale=scale) == pytest.approx(max(there, back))


def test_distances_take_archives_members_and_empty_sets():
    archive = StreamArchive(1, maximize=True)
    assert analysis.semi_distance(archive, [[0, 0]]) == 0
    assert analysis.hausdorff_distance(archive, [[0, 0]]) == np.inf
    archive.add([3, 1])
    assert analysis.hausdorff_distance([[1, 1]], archive.members) == 2
