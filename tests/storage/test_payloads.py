import pickle

import numpy as np
import pytest

from epsstream import StreamArchive


def test_payloads_come_back_with_their_types(path):
    payloads = [
        "=é\udcff\0", 2**80, -0.0, float("inf"), True, None, (1, [2, (3,)]), {"a": {"$type": 1}},
        {1: "one", (2, 3): None}, np.float32(0.1), np.uint64(2**63), np.bool_(True), np.str_("s"),
        np.array([[1.5, np.nan]], "f2"), np.empty((0, 3), int), np.array(7), np.array(["a", "bc"]),
    ]  # fmt: skip
    archive = StreamArchive(0, exclusion="none")
    archive.add_batch(np.zeros(len(payloads)), payloads=payloads)
    archive.save(path)
    assert list(map(repr, StreamArchive.load(path).members.payloads)) == list(map(repr, payloads))


def looped():
    items = []
    items.append(items)
    return items


@pytest.mark.parametrize("payload", [object(), {"a": [{1}]}, looped(), np.array([None]), 1j])
def test_a_payload_that_cannot_be_stored_is_named(saved, path, payload):
    before = path.read_bytes()
    saved.add([2, 2], [0], payload=payload)
    with pytest.raises(TypeError, match=r"position 3, .* cannot be saved"):
        saved.save(path)
    with pytest.raises(TypeError, match="position 3"):
        saved.consume(iter(lambda: pytest.fail("an item was taken"), None), checkpoint=path)
    assert path.read_bytes() == before


def test_pickle_takes_any_payload_even_the_archive():
    archive = StreamArchive(1)
    archive.add([0, 0], payload={"owner": archive, "set": {1}})
    twin = pickle.loads(pickle.dumps(archive))
    assert twin.members.payloads[0]["owner"] is twin
