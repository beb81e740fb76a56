"""Generators, snapshots, payloads, memory, threads and signals."""

import gc
import itertools
import signal
import sys
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.spatial
import streams
from helpers import EagerArchive, assert_same, run_python
from reference import run_rule

from epsstream import Point, StreamArchive


class Token:
    pass


def test_limit_leaves_the_rest_unread():
    archive, numbers = StreamArchive(1), itertools.count()
    assert archive.consume(numbers, limit=0).seen == 0
    assert archive.consume(numbers, limit=1e3).seen == 1000
    assert next(numbers) == 1000


def test_an_iterator_that_rewinds_is_read_once(tmp_path):
    class Countdown:
        def __iter__(self):
            self.left = iter(range(5, 0, -1))
            return self

        def __next__(self):
            return next(self.left)

    options = {"checkpoint": tmp_path / "run.npz", "checkpoint_every": 0, "limit": 99}
    assert StreamArchive(1).consume(Countdown(), **options).seen == 5


def test_a_generator_may_read_the_archive_and_raise(rng):
    F = streams.moving(rng, 300, 2)
    archive, expected = EagerArchive(0.1), StreamArchive(0.1)

    def points():
        for f in F:
            yield f
            expected.add(f)
            assert_same(archive, expected)
        raise KeyError("the model failed")

    with pytest.raises(KeyError, match="the model failed"):
        archive.consume(points())
    assert archive.stats.seen == 300
    assert archive.add([-9, -9])


def test_progress_goes_to_stderr(capsys):
    StreamArchive(1).consume([(0, 1), (1, 0)], progress=True)
    output = capsys.readouterr()
    assert output.out == ""
    assert "100%" in output.err
    assert "2 members" in output.err


def test_members_is_a_read_only_snapshot():
    archive = StreamArchive([1, 1], maximize=[False, True])
    assert archive.members.objectives.shape == (0, 2)
    archive.add([5, 5], payload="first")
    members = archive.members
    archive.add([0, 9])
    assert (members.objectives.tolist(), members.payloads) == ([[5, 5]], ("first",))
    assert (archive.members.objectives.tolist(), archive.members.payloads) == ([[0, 9]], (None,))
    with pytest.raises(ValueError, match="read-only"):
        members.objectives[0, 0] = 1


def test_repr():
    archive = StreamArchive([1, 2], 0.5, maximize=True)
    archive.add_batch([[0, 0], [-9, -9]])
    assert repr(archive) == (
        "<StreamArchive(eps=[1.0, 2.0], delta=0.5, exclusion='objective', maximize=True): "
        "1 members of 2 seen>"
    )


@pytest.mark.parametrize("batch", [False, True])
def test_only_the_payloads_of_members_stay_alive(rng, batch):
    F = streams.moving(rng, 2000, 2)
    archive, references = EagerArchive(0.1), []
    for rows in np.split(F, 2):
        tokens = [Token() for _ in rows]
        references += map(weakref.ref, tokens)
        if batch:
            archive.add_batch(rows, payloads=tokens)
        else:
            archive.consume(map(Point, rows, itertools.repeat(None), tokens))
        del tokens
        alive = [i for i, reference in enumerate(references) if reference() is not None]
        assert alive == archive.members.ids.tolist()
        assert list(archive.members.payloads) == [references[i]() for i in alive]


def test_payload_rows_do_not_pin_or_follow_their_array():
    archive, table = StreamArchive(1), np.eye(2)
    archive.add_batch([[0, 0], [5, 5]], payloads=table)
    table[:] = 9
    assert archive.members.payloads[0].tolist() == [1, 0]


def test_a_cycle_through_a_payload_is_collected():
    token = Token()
    token.archive = StreamArchive(1)
    token.archive.add([0, 0], payload=token)
    assert token.archive.members.payloads == (token,)
    reference = weakref.ref(token)
    del token
    gc.collect()
    assert reference() is None


def test_a_finaliser_may_use_the_archive():
    archive, sizes = EagerArchive(0), []

    class Meddler:
        def __del__(self):
            sizes.append(len(archive.members))
            archive.add([1e9, 1e9])

    archive.consume(Point([-i, -i], payload=Meddler()) for i in range(50))
    archive.add_batch([[-99, -99]])
    assert sizes == [1] * 50
    assert archive.stats.seen == 101


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize(("k", "speed"), [(2, 0), (2, 1e-5), (3, 1e-5)])
def test_memory_follows_the_members(k, speed):
    growth = run_python(
        """
        import re, sys
        import numpy as np, scipy.spatial
        from epsstream import StreamArchive

        k, speed, size = int(sys.argv[1]), float(sys.argv[2]), 50_000
        base = np.random.default_rng(0).dirichlet(np.ones(k), size)
        base += np.random.default_rng(1).random((size, 1)) - speed * np.arange(size)[:, None]
        archive = StreamArchive(0.05, 0.02)

        def peak_after(points):
            while (seen := archive.stats.seen) < points:
                archive.add_batch(base - speed * seen, payloads=range(seen, seen + size))
            return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])

        before = peak_after(1e6)
        print(peak_after(1e7) - before)
        assert speed == 0 or archive.stats.evicted > 1e5
        """,
        k,
        speed,
    )
    assert int(growth) < 5000


def test_threads_share_an_archive(rng):
    # With no exclusion and no delta, the members do not depend on the order.
    F = streams.band(rng, 8000, 3)
    options = {"eps": 0.02, "delta": 0, "exclusion": "none"}
    archive = EagerArchive(**options)

    def work(rows):
        for part in np.split(rows, 20):
            archive.add_batch(F[part[:50]], payloads=part[:50])
            archive.consume(Point(F[i], payload=i) for i in part[50:])
            members = archive.members
            np.testing.assert_array_equal(members.objectives, F[list(members.payloads)])

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(work, np.split(np.arange(len(F)), 4)))
    finally:
        sys.setswitchinterval(interval)
    assert archive.stats.seen == len(F)
    assert sorted(archive.members.payloads) == run_rule(F, **options)[0].tolist()


def test_add_batch_lets_other_threads_run():
    # One member and no rebuilds: nothing in this call would give up the GIL by chance.
    archive, F, ticks, done = StreamArchive(1), np.zeros((3_000_000, 2)), [], threading.Event()
    archive.add([0, 0])

    def tick():
        while not done.wait(0.0005):
            ticks.append(None)

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    thread = threading.Thread(target=tick)
    thread.start()
    try:
        before = len(ticks)
        archive.add_batch(F)
        assert len(ticks) > before
    finally:
        done.set()
        thread.join()
        sys.setswitchinterval(interval)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a POSIX timer")
@pytest.mark.parametrize("method", ["add_batch", "consume"])
def test_ctrl_c_leaves_the_archive_of_the_points_so_far(rng, method):
    F = streams.moving(rng, 1_000_000, 4)
    archive, expected = StreamArchive(0.1, 0.02), StreamArchive(0.1, 0.02)
    previous = signal.signal(signal.SIGALRM, lambda *_: interrupt_once_started())

    def interrupt_once_started():
        if archive.stats.seen:
            signal.setitimer(signal.ITIMER_REAL, 0)
            raise KeyboardInterrupt

    signal.setitimer(signal.ITIMER_REAL, 0.03, 0.03)
    try:
        with pytest.raises(KeyboardInterrupt):
            getattr(archive, method)(F)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
    seen = archive.stats.seen
    assert 0 < seen < len(F)
    archive.add_batch(F[seen : seen + 5000])
    expected.add_batch(F[: seen + 5000])
    assert_same(archive, expected)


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


def test_importing_loads_only_numpy():
    ours, numpys = (
        set(run_python(f"import sys, {name}; print(*sys.modules)").split())
        for name in ("epsstream", "numpy")
    )
    assert "numpy" in ours
    assert not {"scipy", "tqdm", "pandas", "matplotlib", "numpy.random"} & (ours - numpys)
