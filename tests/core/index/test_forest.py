import itertools

import numpy as np
import scipy.spatial
import streams
from helpers import EagerArchive
from reference import run_rule

from epsstream import StreamArchive


def test_scipy_builds_the_trees_and_only_now_and_then(rng, monkeypatch):
    sizes = []
    build = scipy.spatial.cKDTree

    def counting(points, *args, **kwargs):
        sizes.append(len(points))
        return build(points, *args, **kwargs)

    monkeypatch.setattr(scipy.spatial, "cKDTree", counting)
    archive = StreamArchive(1, 1e-6)
    archive.add_batch(streams.band(rng, 100_000, 2))
    assert len(archive) / 2 < sum(sizes) < 20 * len(archive)
    assert len(sizes) < len(archive) / 100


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
