import json

import numpy as np
import pytest
import streams
from helpers import EagerArchive, assert_same

from epsstream import StreamArchive


@pytest.mark.parametrize("k", [1, 2, 3])
@pytest.mark.parametrize(
    "options",
    [
        {"delta_star": 0.01, "maximize": True},
        {"exclusion": "none"},
        {"rel_eps": 0.01, "max_size": 20, "maximize": True},
        {"max_size": 30, "exclusion": "both", "delta": 0.01},
        {"exclusion": "both", "delta_x": [0.1, np.inf]},
        {"exclusion": "decision", "delta_x": 0.05, "decision_names": ["a", "é"]},
    ],
)
@pytest.mark.sampled(11)
def test_continuing_equals_never_stopping(rng, duplicate, k, options):
    F, X, violations = np.round(streams.moving(rng, 900, k), 2), rng.random((900, 2)), np.zeros(900)
    F[::17], violations[::13] = np.nan, 1
    unbroken, resumed = (EagerArchive(0.1, on_invalid="skip", **options) for _ in range(2))
    unbroken.add_batch(F, X, payloads=range(900), violations=violations)
    for rows in np.split(np.arange(900), [0, 1, 2, 400]):
        resumed = duplicate(resumed)
        resumed.add_batch(F[rows], X[rows], payloads=rows.tolist(), violations=violations[rows])
    assert_same(resumed, unbroken)
    assert resumed.members.payloads == unbroken.members.payloads
    assert resumed.front_is_exact == unbroken.front_is_exact
    np.testing.assert_array_equal(resumed.spacing, unbroken.spacing)
    assert repr(resumed) == repr(unbroken)
    assert type(resumed) is EagerArchive


def test_an_unused_archive_keeps_its_shape_open(duplicate):
    assert duplicate(StreamArchive([1, 1])).add([0, 0], [1, 2, 3])


def test_plain_numpy_opens_the_file(saved, path):
    with np.load(path, allow_pickle=False) as data:
        assert data["epsstream_format"] == 6
        assert data["objectives"].tolist() == [[0, 4], [4, 0]]
        assert json.loads(data["payloads"].tobytes()) == ["a", "b"]
        assert json.loads(data["header"].tobytes())["stats"]["seen"] == 3


def test_a_large_archive_loads_without_a_tree_and_continues_alike(rng, path, monkeypatch):
    F = streams.band(rng, 70_000, 2)
    archive = StreamArchive(0.2, 1e-6)
    archive.add_batch(F[:65_000])
    archive.save(path)
    with monkeypatch.context() as patch:
        patch.delattr("scipy.spatial.cKDTree")
        loaded = StreamArchive.load(path)
    for each in (archive, loaded):
        each.add_batch(np.r_[F[60_000:], F[:100] - 0.05])
    assert_same(loaded, archive)
