import gc
import itertools
import weakref

import numpy as np
import pytest
import streams
from helpers import EagerArchive

from epsstream import Point, StreamArchive


class Token:
    pass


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


def test_a_payload_that_could_not_be_fetched_is_fetched_later():
    class FailsOnce(list):
        failures = iter([MemoryError])

        def __getitem__(self, row):
            for failure in self.failures:
                raise failure
            return super().__getitem__(row)

    archive = StreamArchive(0)
    with pytest.raises(MemoryError):
        archive.add_batch([[0, 2], [9, 9], [2, 0]], payloads=FailsOnce("abc"))
    archive.add((1.0, 1.0), payload="d")
    assert archive.members.payloads == ("a", "c", "d")
