import numpy as np
import pytest
import scipy.spatial
import streams

from epsstream import StreamArchive


def members_of(F, X=None, eps=np.inf, **options):
    archive = StreamArchive(eps, 0, **{"exclusion": "none"} | options)
    archive.add_batch(F, X)
    return archive.members


@pytest.mark.parametrize("kind", streams.KINDS)
@pytest.mark.parametrize("k", [1, 2, 4])
def test_thin_gives_exactly_the_count_with_each_best_value(rng, kind, k):
    members = members_of(kind(rng, 700, k), maximize=True)
    for count in (0, 1, k, 17, 400, 700, 900):
        thinned = members.thin(count)
        assert len(thinned) == min(count, 700)
        if count >= k:
            assert (thinned.objectives.max(axis=0) == members.objectives.max(axis=0)).all()


def test_thin_spreads_evenly_however_the_members_crowd(rng):
    along = rng.random(5000) ** 3
    thinned = members_of(np.c_[along, 1 - along]).thin(50)
    gaps = np.diff(np.sort(thinned.objectives[:, 0]))
    assert gaps.max() < 2 / 50
    assert gaps.min() > 0.5 / 50


def test_thin_takes_the_better_of_near_ones_and_the_tails_last(rng):
    front = np.c_[np.arange(20), -np.arange(20)]
    F = np.r_[front + 0.01, front, [[-0.5 + 0.6, 500]]]
    members = members_of(F, eps=0.2)
    assert members.thin(20).ids.tolist() == list(range(20, 40))
    assert members.thin(40).ids.tolist() == list(range(40))


@pytest.mark.parametrize("beyond", [1, 10, 39])
def test_thin_takes_the_tails_last_though_their_losses_tie(rng, beyond):
    first = rng.permutation(40) * 10.0
    line = np.c_[first, 400 - first]
    members = members_of(np.r_[line, line + 0.5, line + np.array([4, 0.5])], eps=1)
    assert np.count_nonzero(members.loss == 4) == 40
    thinned = members.thin(80 + beyond)
    assert (len(thinned), len(thinned.near_front())) == (80 + beyond, 80)


def test_thin_spreads_the_designs_if_the_archive_does(rng):
    X = np.repeat(np.arange(5.0), 100)[:, None]
    along = rng.random(500)
    F = np.c_[along, 1 - along] + 0.001 * X
    thinned = members_of(F, X, 1, exclusion="both", delta_x=0).thin(60)
    assert set(thinned.decisions.ravel()) >= {0, 2, 4}
    assert scipy.spatial.cKDTree(thinned.objectives).query(F)[0].max() < 0.1
