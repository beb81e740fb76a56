import itertools

import numpy as np
import pytest
import streams
from helpers import EagerArchive, assert_same

from epsstream import Problem, StreamArchive


@pytest.mark.parametrize(
    ("limit", "error"), [(-1, ValueError), (1.5, TypeError), ("3", TypeError), (True, TypeError)]
)
def test_bad_limit(limit, error):
    with pytest.raises(error, match="limit is"):
        StreamArchive(1).consume([], limit=limit)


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


def test_a_problems_stream_is_taken_in_blocks_as_it_would_be_point_by_point():
    problem = Problem(lambda X: np.where(X[:, :1] > 0.9999, np.nan, X), [0, 0], 1, eps=0.1)
    archives, left = [problem.archive(), problem.archive()], []
    for archive, wrap in zip(archives, [iter, lambda stream: (p for p in stream)], strict=True):
        stream = problem.stream(50_000)
        next(stream)
        archive.consume(wrap(stream), limit=77)
        with pytest.raises(ValueError, match="is nan"):
            archive.consume(wrap(stream))
        left.append(next(stream).x.tolist())
    assert_same(*archives)
    assert left[0] == left[1]
