import subprocess
import sys
import textwrap
import time
from contextlib import contextmanager

import numpy as np

from epsstream import Point, StreamArchive
from epsstream._index.tuning import Tuning

DEADLINE = 120  # seconds that any one wait may take


class EagerArchive(StreamArchive):
    """Rebuilds, compacts, splits and screens after a handful of points."""

    _tuning = Tuning(spare_slots=3, spare_entries=1, patience=0.002, leaf_size=1, page_size=4)


def _points(F, X):
    return zip(F, [None] * len(F) if X is None else X, strict=True)


def add_tuples(archive, F, X=None):
    rows = None if X is None else map(tuple, X.tolist())
    for f in F.tolist():
        archive.add(tuple(f), None if rows is None else next(rows))


def add_rows(archive, F, X=None):
    for f, x in _points(F, X):
        archive.add(f, x)


def one_batch(archive, F, X=None):
    archive.add_batch(F, X)


def uneven_batches(archive, F, X=None):
    for rows in np.split(np.arange(len(F)), [0, 1, 8, 8, 100, 700]):
        archive.add_batch(F[rows], None if X is None else X[rows])


def consume_pairs(archive, F, X=None):
    archive.consume(iter(F) if X is None else zip(F, X, strict=True))


def consume_points(archive, F, X=None):
    archive.consume(Point(f, x) for f, x in _points(F, X))


FEEDS = [add_tuples, add_rows, one_batch, uneven_batches, consume_pairs, consume_points]


def assert_same(first, second):
    assert first.stats == second.stats
    for field in ("ids", "objectives", "decisions"):
        np.testing.assert_array_equal(getattr(first.members, field), getattr(second.members, field))


def python_command(source, *arguments):
    return [sys.executable, "-c", textwrap.dedent(source), *map(str, arguments)]


def run_python(source, *arguments):
    done = subprocess.run(python_command(source, *arguments), capture_output=True, timeout=DEADLINE)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode()


def wait_until(condition):
    deadline = time.monotonic() + DEADLINE
    while not condition():
        assert time.monotonic() < deadline, "the wait timed out"
        time.sleep(0.001)


@contextmanager
def started(words, **options):
    """A process that does not outlive the test."""
    with subprocess.Popen(words, **options) as process:
        try:
            yield process
        finally:
            process.kill()
