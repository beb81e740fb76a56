import pytest

from epsstream import StreamArchive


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


@pytest.mark.parametrize("count", [1, 5000])
def test_a_batch_that_admits_nothing_keeps_the_snapshot(count):
    archive = StreamArchive()
    archive.add([0, 0])
    members = archive.members
    archive.add_batch([[1, 1]] * count)
    archive.add_batch([[1, 1]] * count, payloads=range(count))
    assert archive.members is members
