import copy
import pickle

import pytest

from epsstream import StreamArchive


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.npz"


@pytest.fixture(params=["file", "pickle", "deepcopy"])
def duplicate(request, path):
    def through_file(archive):
        archive.save(path)
        return type(archive).load(path)

    return {
        "file": through_file,
        "pickle": lambda archive: pickle.loads(pickle.dumps(archive)),
        "deepcopy": copy.deepcopy,
    }[request.param]


@pytest.fixture
def saved(path):
    archive = StreamArchive(1, 0.1)
    archive.add_batch([[0, 4], [4, 0], [9, 9]], [[1], [2], [3]], payloads=["a", "b", "c"])
    archive.save(path)
    return archive
