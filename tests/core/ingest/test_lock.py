"""Threads, signals and re-entry."""

import os
import re
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import streams
from helpers import DEADLINE, EagerArchive, assert_same, run_python
from reference import run_rule

from epsstream import Point, StreamArchive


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


@pytest.mark.slow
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
            list(pool.map(work, np.split(np.arange(len(F)), 4), timeout=DEADLINE))
    finally:
        sys.setswitchinterval(interval)
    assert archive.stats.seen == len(F)
    assert sorted(archive.members.payloads) == run_rule(F, **options)[0].tolist()


def test_add_batch_lets_other_threads_run_while_it_applies_the_rule():
    # Only the first and the last row get in. Between fetching their payloads the batch checks and
    # rebuilds nothing, so only the rule's own loop can have given up the GIL.
    F, ticks, ticks_at_fetch, done = np.zeros((3_000_000, 2)), [], [], threading.Event()
    F[-1] = -9

    class Payloads(list):
        def __len__(self):
            return len(F)

        def __getitem__(self, row):
            ticks_at_fetch.append(len(ticks))

    def tick():
        while not done.wait(0.0005):
            ticks.append(None)

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    thread = threading.Thread(target=tick)
    thread.start()
    try:
        StreamArchive(1).add_batch(F, payloads=Payloads())
    finally:
        done.set()
        thread.join(DEADLINE)
        sys.setswitchinterval(interval)
    first, last = ticks_at_fetch
    assert last > first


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


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_fork_while_another_thread_adds_gives_an_error_and_no_hang():
    output = run_python(
        """
        import os, threading, warnings
        from epsstream import StreamArchive

        archive, idle, inside, forked = StreamArchive(), StreamArchive(), *(
            threading.Event() for _ in range(2)
        )

        class Slow(list):
            def __getitem__(self, row):
                inside.set()
                forked.wait(60)

        thread = threading.Thread(target=lambda: archive.add_batch([0], payloads=Slow([0])))
        thread.start()
        inside.wait(60)
        warnings.simplefilter("ignore")
        if os.fork() == 0:
            try:
                archive.add(1)
            except RuntimeError as error:
                print(error, idle.add(1), flush=True)
            os._exit(0)
        forked.set()
        os.wait()
        """
    )
    assert re.search("forked while another thread.*True", output)
