"""Threads change the speed of a batch, and nothing else."""

import threading

import numpy as np
import pytest
import streams
from helpers import assert_same

from epsstream import Stats, StreamArchive
from epsstream._index.tuning import Tuning


class Threaded(StreamArchive):
    _tuning = Tuning(eager_threads=True)


OPTIONS = [
    {},
    {"eps": 0.05, "delta": 0.02},
    {"rel_eps": 0.05, "delta": 0.05, "exclusion": "both", "delta_x": 0.3},
    {"eps": 0.05, "exclusion": "decision", "delta_x": 0.05},
    {"eps": 0.05, "max_size": 200},
    {"eps": 0.05, "exclusion": "local", "delta_x": 0.1},
    {"eps": 0.05, "exclusion": "local", "delta_x": 0.02, "max_size": 40},
]


@pytest.mark.parametrize("options", OPTIONS, ids=range(len(OPTIONS)))
@pytest.mark.parametrize(
    ("kind", "k"),
    [(streams.band, 2), (streams.moving, 2), (streams.decimals, 3), (streams.moving, 4)],
)
@pytest.mark.sampled(3)
def test_any_number_of_workers_gives_the_same_members(rng, kind, k, options):
    F, X = -kind(rng, 25_000, k), rng.random((25_000, 2))
    F[::97], violations = np.nan, rng.random(25_000) - 0.9
    alone, shared = (Threaded(**options, maximize=True, on_invalid="skip") for _ in range(2))
    admitted = [
        archive.add_batch(F, X, payloads=range(len(F)), violations=violations, workers=workers)
        for archive, workers in [(alone, 1), (shared, 3)]
    ]
    np.testing.assert_array_equal(*admitted)
    assert_same(shared, alone)
    assert shared.members.payloads == alone.members.payloads
    assert shared.front_is_exact == alone.front_is_exact


@pytest.mark.slow
def test_a_look_does_not_outlive_a_front_that_forgets(rng):
    F = streams.descending(rng, 80_000, 2)
    F[:, 1] = 1 - F[:, 0]
    F[1::2] = F[np.arange(40_000)] + rng.normal(0, 1e-5, (40_000, 2))
    alone, shared = StreamArchive(max_size=100), Threaded(max_size=100)
    np.testing.assert_array_equal(alone.add_batch(F), shared.add_batch(F, workers=2))


def test_threads_that_come_and_go_change_nothing(rng, monkeypatch):
    """The clock decides which rounds use threads, but one archive uses them in every round."""
    started, start = [], threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda each: (started.append(each), start(each)))
    calm = streams.band(rng, 120_000, 5)
    F, X = np.concatenate([calm, calm[:20_000] - 0.3, calm - 0.3]), rng.random((260_000, 2))
    alone = StreamArchive(0.05, 0.1)
    admitted = alone.add_batch(F, X)
    assert not started
    for shared in Threaded(0.05, 0.1), StreamArchive(0.05, 0.1):
        np.testing.assert_array_equal(admitted, shared.add_batch(F, X, workers=2))
        assert started
        ours, theirs = (each.members.ranges().values() for each in (alone, shared))
        assert [span.share for span in ours] == [span.share for span in theirs]


def test_a_bad_row_is_found_first_and_the_threads_end(rng):
    F, archive, threads = (
        rng.random((50_000, 2)).astype("f4"),
        Threaded(0.1),
        threading.active_count(),
    )
    F[-2, 1] = np.inf
    with pytest.raises(ValueError, match="row 49998"):
        archive.add_batch(F, workers=2)
    assert (archive.stats, threading.active_count()) == (Stats(), threads)
    assert archive.add_batch(F[:-2], workers=-1).any()


@pytest.mark.parametrize(
    ("workers", "error"), [(0, ValueError), (-2, ValueError), (1.5, TypeError)]
)
def test_bad_workers(workers, error):
    with pytest.raises(error, match=f"workers is {workers}"):
        StreamArchive().add_batch([[0, 0]], workers=workers)
