import pytest

from epsstream import Point, StreamArchive


@pytest.mark.parametrize("failure", [KeyboardInterrupt, ZeroDivisionError])
def test_consume_saves_at_its_interval_and_on_failure(path, failure):
    def points():
        for count in range(3):
            assert StreamArchive.load(path).stats.seen == count
            yield [count, -count]
        path.unlink()
        raise failure

    with pytest.raises(failure):
        StreamArchive(0).consume(points(), checkpoint=path, checkpoint_every=0)
    assert StreamArchive.load(path).stats.seen == 3


def test_consume_saves_at_the_end_and_not_before_its_interval(path):
    points = ([path.exists(), 0] for _ in range(3))
    StreamArchive(0, maximize=True).consume(points, checkpoint=path)
    assert StreamArchive.load(path).members.objectives.tolist() == [[0, 0]]


def test_consume_reports_a_bad_payload_or_path_at_once(path):
    points = iter([Point([0, 0], payload=1), Point([9, 9], payload=object()), Point([1, 1])])
    with pytest.raises(FileNotFoundError, match=r"missing.+run\.npz"):
        StreamArchive(0).consume(points, checkpoint=path.parent / "missing" / "run.npz")
    with pytest.raises(TypeError, match="position 1"):
        StreamArchive(0).consume(points, checkpoint=path)
    assert StreamArchive.load(path).members.payloads == (1,)
