"""families, local_front and most_different by a distance, against the whole table of distances."""

import itertools
import pickle

import numpy as np
import pytest
from reference import beats
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from epsstream import StreamArchive


def members_of(F, X=None, payloads=None, **options):
    archive = StreamArchive(9, **options or {"exclusion": "none"})
    archive.add_batch(F, X, payloads=payloads)
    return archive.members


@pytest.mark.parametrize("is_function", [False, True])
@pytest.mark.parametrize("k", [1, 2])
@pytest.mark.parametrize("seed", range(3))
def test_each_method_matches_brute_force_and_measures_no_pair_twice(seed, k, is_function):
    rng, pairs = np.random.default_rng(seed), []
    F, X = np.round(rng.random((60, k)), 1), rng.random((60, 2))
    D = cdist(X, X)

    def function(a, b):
        pairs.append((a.id, b.id))
        return D[a.payload, b.payload]

    def asked():
        assert len(set(pairs)) == len(pairs)
        assert all(later > earlier for later, earlier in pairs)
        return len([pairs.pop() for _ in pairs[:]])

    distance = function if is_function else "euclidean"
    members = members_of(F, None if is_function else X, range(60))
    families, labels = members.families(0.12, distance=distance), connected_components(D <= 0.12)[1]
    assert {tuple(each.ids) for each in families} == {
        tuple(np.flatnonzero(labels == each)) for each in labels
    }
    assert np.all(np.diff([each.loss.min() for each in families]) >= 0)
    assert f"<Families: {len(families)}>" in repr(families)
    assert asked() <= 60 * 59 / 2

    dominates = beats(F[:, None], 0, F)
    best = np.flatnonzero(~(dominates & (D <= 0.3)).any(axis=0))
    assert members.local_front(0.3, distance=distance).ids.tolist() == best.tolist()
    assert asked() < dominates.sum()

    chosen = [np.lexsort((*F.T, members.loss))[0]]
    for count in range(1, 9):
        assert members.most_different(count, distance=distance).ids.tolist() == sorted(chosen)
        assert asked() <= 59 * (count - 1)
        chosen.append(D[chosen].min(axis=0).argmax())
    assert [len(members.most_different(each, distance=distance)) for each in (0, 99)] == [0, 60]


def test_the_archives_distance_is_the_default_and_a_pickle_keeps_only_a_name():
    options = {"exclusion": "local", "delta_x": 0.5}
    X = [[0, 0], [1, 1], [2.5, 1]]
    for distance in "cityblock", lambda a, b: abs(a.x - b.x).sum():
        members = members_of([1, 2, 3], X, distance=distance, **options)
        assert [len(each) for each in members.families(1.6)] == [1, 2]
        assert len(members.families(1.6, distance="chebyshev")) == 1
        assert members[1:].local_front(1.6).ids.tolist() == [1]
        with pytest.raises(ValueError, match="radius is None; with a distance, give one number"):
            members.families()
        with pytest.raises(ValueError, match="scale is 1"):
            members.most_different(2, scale=1)
    with pytest.raises(ValueError, match="not saved"):
        pickle.loads(pickle.dumps(members)).most_different(2)


def test_members_with_no_variables_can_be_thinned_and_shown():
    members = members_of(
        [1, 2, 3], None, list("abc"), exclusion="local", delta_x=0, distance=lambda a, b: 1
    )
    assert members.thin(2).payloads[0] == "a"
    assert members.to_pandas(details=True).payload.tolist() == ["a", "b", "c"]
    with pytest.raises(ValueError, match="or give a function as distance"):
        members.families(0.1, distance="hamming")


@pytest.mark.parametrize("kind", [bool, int, str])
def test_hamming_reads_bools_numbers_and_text_alike(kind):
    designs = [
        dict(zip("abc", map(kind, bits), strict=True))
        for bits in itertools.product([0, 1], repeat=3)
    ]
    members = members_of(np.arange(8), None, designs)
    assert [len(members.families(radius, distance="hamming")) for radius in (0.3, 0.4)] == [8, 1]
    if kind is str:
        with pytest.raises(ValueError, match="use 'hamming'"):
            members.families(1, distance="euclidean")
    else:
        assert members.most_different(2, distance="euclidean").ids.tolist() == [0, 7]
