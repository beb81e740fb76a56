"""A damaged or altered file is refused with the cause."""

import io
import zipfile

import numpy as np
import pytest
from helpers import assert_same

from epsstream import StreamArchive
from epsstream._core.saving import state_of
from epsstream._storage import npz


@pytest.mark.slow
def test_every_truncation_and_flipped_byte_is_refused_or_harmless(saved, path):
    content = path.read_bytes()
    for end in range(0, len(content), 7):
        path.write_bytes(content[:end])
        with pytest.raises(ValueError, match=r"cannot load .*run.npz: it is"):
            StreamArchive.load(path)
    for position in range(len(content)):
        damaged = bytearray(content)
        damaged[position] ^= 0x41
        path.write_bytes(damaged)
        try:
            loaded = StreamArchive.load(path)
        except ValueError:
            continue
        assert_same(loaded, saved)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"epsstream_format": 99}, "format version 99, newer.*upgrade"),
        ({"objectives": np.array([[0.0, 4], [4, 1]])}, "altered.*checksum"),
        ({"payloads": np.array([{}])}, "payloads has dtype object"),
        ({"ids": None}, "damaged.*ids"),
        ({"epsstream_format": None}, "not an epsstream checkpoint"),
    ],
)
def test_rewritten_files(saved, path, changes, message):
    with np.load(path) as data:
        arrays = dict(data) | changes
    np.savez(path, **{name: value for name, value in arrays.items() if value is not None})
    with pytest.raises(ValueError, match=message):
        StreamArchive.load(path)


@pytest.mark.parametrize(
    "changes",
    [
        {"objectives": np.zeros((2, 2))},
        {"ids": np.array([1, 0])},
        {"stats": {"seen": 3}},
        {"settings": {"epsilon": 1}},
    ],
)
def test_a_valid_checksum_does_not_excuse_impossible_contents(saved, path, changes):
    with path.open("wb") as file:
        npz.write(file, state_of(saved)._replace(**changes))
    with pytest.raises(ValueError, match=r"altered|malformed"):
        StreamArchive.load(path)


def test_a_file_that_declares_more_than_it_holds(saved, path):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**12, 2)}
    )
    with zipfile.ZipFile(path) as bundle:
        entries = {name: bundle.read(name) for name in bundle.namelist()}
    with zipfile.ZipFile(path, "w") as bundle:
        for name, content in (entries | {"objectives.npy": header.getvalue()}).items():
            bundle.writestr(name, content)
    with pytest.raises(ValueError, match="objectives declares more"):
        StreamArchive.load(path)
