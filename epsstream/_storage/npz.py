"""The checkpoint file: an uncompressed .npz with a version and a checksum."""

import hashlib
import io
import json
import math
import os
import re
import struct
import zipfile
from typing import Any, BinaryIO, TypeGuard

import numpy as np
from numpy.typing import NDArray

from .._data import FilePath, as_path, brief
from .._data.variables import kinds_of
from .._data.variables.distances import saved_form
from .._interrupts import interrupts_held
from .files import atomic_write, patiently
from .payloads import decoded, encode_attrs, encode_payloads
from .state import FORMAT_VERSION, ArchiveState, check_version, from_plain

# Name: dtype and number of dimensions, in the order that the checksum takes them.
_SHARED_ENTRIES = {
    "epsstream_format": ("<i8", 0),
    "header": ("u1", 1),
    "ids": ("<i8", 1),
    "objectives": ("<f8", 2),
    "decisions": ("<f8", 2),
    "payloads": ("u1", 1),
}
_ENTRIES = {
    1: _SHARED_ENTRIES | {"drawn": ("<f8", 2)},
    2: _SHARED_ENTRIES | {"remembered": ("<f8", 2), "explored": ("<f8", 2), "search": ("<f8", 1)},
}
_ENTRIES[3] = _ENTRIES[2]  # the header and the search's arrays differ
_ENTRIES[4] = {name: kind for name, kind in _ENTRIES[3].items() if name != "explored"}
_ENTRIES[5] = _ENTRIES[6] = _ENTRIES[4] | {"boxes": ("<f8", 2), "loose_boxes": ("<f8", 2)}
_SMALL_ENTRY = 1024  # bytes
# A zip file's last record: its signature, the directory's size and offset, and a comment's length.
_END_MARK, _END_RECORD = b"PK\x05\x06", struct.Struct("<12xIIH")
_ZIP64_RECORDS = 76  # bytes between the directory and that record, in a file of over 2 GB
_DAMAGED = "it is truncated or damaged"


def name_of(place: FilePath | BinaryIO) -> str:
    """Check the argument, and return its name for messages."""
    if not _is_open(place):
        return as_path(place, "path")
    if isinstance(place, io.TextIOBase):
        raise TypeError(f"path is {brief(place)}, which is open for text; open it in binary mode")
    return str(getattr(place, "name", "the open file"))


def _is_open(place: object) -> TypeGuard[BinaryIO]:
    is_path = isinstance(place, os.PathLike)  # some have such methods too
    return not is_path and (hasattr(place, "read") or hasattr(place, "write"))


def save(place: FilePath | BinaryIO, state: ArchiveState) -> None:
    name = name_of(place)
    if not _is_open(place):
        with atomic_write(name) as file:
            return write(file, state)
    # zipfile would seek, which streams cannot, and which a file in append mode ignores.
    whole = io.BytesIO()
    write(whole, state)
    rest = whole.getbuffer()
    while rest:  # an unbuffered file may take only a part
        rest = rest[place.write(bytes(rest)) or len(rest) :]
    if hasattr(place, "flush"):
        place.flush()


def write(file: BinaryIO, state: ArchiveState) -> None:
    search, parts = state.search or (None, {})
    search = search and search | {"arrays": {name: part.shape for name, part in parts.items()}}
    in_header = "settings", "stats", "front_is_exact", "budget", "notes", "narrowing"
    header = {name: getattr(state, name) for name in in_header}
    header["settings"] = state.settings | {"distance": saved_form(state.settings.get("distance"))}
    kinds = "".join(map(str, kinds_of(state.payloads)))
    header |= {"kinds": kinds, "attrs": json.dumps(encode_attrs(state.attrs))}
    values = state._asdict() | {
        "epsstream_format": FORMAT_VERSION,
        "header": _as_json(header | {"space": state.space.to_plain(), "search": search}),
        "payloads": _as_json(encode_payloads(state)),
        "search": np.concatenate([[], *(part.ravel() for part in parts.values())]),
    }
    arrays: dict[str, Any] = {
        name: np.asarray(values[name], dtype, order="C")
        for name, (dtype, _) in _ENTRIES[FORMAT_VERSION].items()
    }
    with interrupts_held():
        np.savez(file, **arrays, checksum=_checksum(arrays))


def read(place: FilePath | BinaryIO) -> ArchiveState:
    """Read a checkpoint, or raise a ValueError that gives the cause without the path."""
    if not _is_open(place):
        with patiently(lambda: open(name_of(place), "rb")) as file:  # a save may be replacing it
            content = file.read() if file.peek(2).startswith(b"PK") else file.read(2)
    elif not (content := place.read()):
        raise ValueError("nothing is left to read; if it was just written, call seek(0) first")
    arrays = _read_arrays(content)
    header = json.loads(arrays["header"].tobytes())
    parts: dict[str, Any] = header | arrays
    parts["payloads"] = tuple(decoded(arrays["payloads"].tobytes()))
    parts["attrs"] = decoded(str.encode(header.get("attrs", "null")))
    parts["kinds"] = np.frombuffer(header.get("kinds", "").encode(), np.uint8) - ord("0")
    parts["version"] = int(arrays["epsstream_format"])
    if (search := header["search"]) is not None and parts["version"] == 1:
        drawn = np.split(arrays["drawn"], np.cumsum(search["drawn"], dtype=int))[:-1]
        parts["searched"], search = search["settled"], (search["identity"], search["start"], drawn)
    elif search is not None:
        shapes = search.pop("arrays")
        flat = np.split(arrays["search"], np.cumsum([*map(math.prod, shapes.values())], dtype=int))
        search = search, dict(zip(shapes, map(np.reshape, flat, shapes.values()), strict=True))
    return from_plain(parts | {"search": search})


def _as_json(value: Any) -> NDArray[np.uint8]:
    return np.frombuffer(json.dumps(value, separators=(",", ":")).encode(), np.uint8)


def _checksum(arrays: dict[str, NDArray[Any]]) -> NDArray[np.uint8]:
    digest = hashlib.sha256()
    for name in arrays:
        digest.update(np.array(arrays[name].shape, "<i8").tobytes())
        digest.update(arrays[name].tobytes())
    return np.frombuffer(digest.digest(), np.uint8)


def _length_of_first(content: bytes) -> int | None:
    """Return the length of the zip file at the start, or None if it has no end.

    zipfile looks from the back, where it would find a later save, or what is left of a longer one.
    """
    for mark in re.finditer(_END_MARK, content):
        if (end := mark.start() + _END_RECORD.size) <= len(content):
            size, offset, comment = _END_RECORD.unpack_from(content, mark.start())
            if mark.start() - size - offset in (0, _ZIP64_RECORDS):
                return int(end + comment)
    return None


def _read_arrays(content: bytes) -> dict[str, NDArray[Any]]:
    if not content.startswith(b"PK"):
        raise ValueError("it is not an epsstream checkpoint" if content else "it is empty")
    size = _length_of_first(content) or len(content)
    if _length_of_first(content[size:]):
        raise ValueError(
            f"it holds several checkpoints, of which the second starts {size:,} bytes in; to load "
            "the last, open the file and seek to its start, and to replace one, save after seek(0)"
        )
    try:
        with zipfile.ZipFile(io.BytesIO(content[:size])) as bundle:
            if "epsstream_format.npy" not in bundle.namelist():
                raise ValueError("it is not an epsstream checkpoint: it has no format version")
            if min(each.header_offset for each in bundle.infolist()):  # this is a later save
                raise ValueError(_DAMAGED)
            version = int(_read_entry(bundle, size, "epsstream_format", "<i8", 0))
            check_version(version)
            entries = _ENTRIES[version].items()
            arrays = {name: _read_entry(bundle, size, name, *kind) for name, kind in entries}
            checksum = _read_entry(bundle, size, "checksum", "u1", 1)
    except (ValueError, MemoryError):
        raise
    except Exception as error:  # zipfile and numpy raise a dozen kinds on damaged bytes
        raise ValueError(f"{_DAMAGED} ({error})") from None
    if not np.array_equal(checksum, _checksum(arrays)):
        raise ValueError("it was altered after it was saved: the checksum does not match")
    return arrays


def _read_entry(
    bundle: zipfile.ZipFile, file_size: int, name: str, dtype: str, dimensions: int
) -> NDArray[Any]:
    """Read an array. Unlike numpy.load, this allocates only what the file really holds."""
    info = bundle.getinfo(f"{name}.npy")
    if info.compress_type != zipfile.ZIP_STORED and info.file_size > _SMALL_ENTRY:
        raise ValueError(f"it was altered after it was saved: {name} is compressed")
    if max(info.file_size, info.compress_size) > max(file_size, _SMALL_ENTRY):
        raise ValueError(f"{_DAMAGED}: {name} declares more data than the file holds")
    with bundle.open(info) as entry:
        content = entry.read(info.file_size)
    stream = io.BytesIO(content)
    np.lib.format.read_magic(stream)
    shape, fortran_order, found = np.lib.format.read_array_header_1_0(stream)
    if found != np.dtype(dtype) or len(shape) != dimensions or fortran_order:
        raise ValueError(f"it was altered: {name} has dtype {found} and shape {shape}")
    if math.prod(shape) * found.itemsize != len(content) - stream.tell():
        raise ValueError(f"{_DAMAGED}: {name} declares more or less data than it holds")
    return np.frombuffer(content, found, offset=stream.tell()).reshape(shape)
