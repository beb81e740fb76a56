"""Writing a file so that a crash leaves either the old one or the new one."""

import errno
import itertools
import os
import re
import stat
import sys
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any, BinaryIO, TypeVar

from .._data import FilePath

_DESCRIPTOR = re.compile(r"/dev/(stdout|stderr|fd/\d+)|/proc/[^/]+/fd/\d+")
_READER_SECONDS, _RETRY_SECONDS = 3.0, 0.02  # longer than it takes to load a large archive
_LONGEST_STEM = 50  # characters; each may take 4 bytes, and a file's name at most 255

_Result = TypeVar("_Result")


def check_writable(path: str) -> None:
    """Fail now, not after hours of work, if `atomic_write` could not write there."""
    if not is_special(path):
        with _temporary_beside(path):
            pass


class SavedElsewhereError(PermissionError):
    """The file could not be replaced, so what was written has another name."""


@contextmanager
def atomic_write(path: str, is_last_chance: bool = False) -> Iterator[BinaryIO]:
    """With `is_last_chance`, what was written is kept even if it cannot take the file's place."""
    if is_special(path):
        # Behind /dev/stdout there may be a file that the shell opened to append to.
        with open(path, "ab" if os.path.isfile(path) else "wb") as device:
            yield device
        return
    with _temporary_beside(path) as file:
        yield file
        file.flush()
        os.fsync(file.fileno())
        file.close()  # Windows cannot rename an open file
        try:
            _publish(file.name, os.path.realpath(path))
        except PermissionError as error:
            if not is_last_chance:
                raise
            spare = next(itertools.filterfalse(os.path.lexists, numbered_beside(path, "latest")))
            os.rename(file.name, spare)
            raise SavedElsewhereError(
                f"{path} could not be replaced, so the new file is {spare}; close any program "
                "that has the old one open, and move the new one into its place"
            ) from error


def _publish(temporary: str, target: str) -> None:
    """Put a file in the target's place, with the target's permissions."""
    if sys.platform != "win32":  # there it could only become read-only, and so hard to remove
        with suppress(FileNotFoundError):
            os.chmod(temporary, stat.S_IMODE(os.stat(target).st_mode))
    patiently(lambda: os.replace(temporary, target))
    with suppress(OSError):  # not every system can flush a folder
        folder = os.open(os.path.dirname(target), os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def patiently(act: Callable[[], _Result]) -> _Result:
    """Retry, since Windows and its shares may refuse a file while another program has it open."""
    deadline = time.monotonic() + _READER_SECONDS
    while True:
        try:
            return act()
        except PermissionError as error:
            if time.monotonic() > deadline:
                cause = "Permission denied; if another program has the file open, close it there"
                raise PermissionError(errno.EACCES, cause, error.filename) from error
        time.sleep(_RETRY_SECONDS)


def is_regular(stream: IO[Any]) -> bool:
    """Return whether it is a file on a disk. On Windows, even a pipe claims that it can seek."""
    try:
        return stat.S_ISREG(os.fstat(stream.fileno()).st_mode)
    except OSError:  # it has no descriptor
        return False


def numbered_beside(path: str, label: str) -> Iterator[str]:
    """Yield paths such as run.label.npz and run.label-2.npz."""
    stem, suffix = os.path.splitext(path)
    return (f"{stem}.{label}{f'-{n}' * (n > 1)}{suffix}" for n in itertools.count(1))


def is_special(path: str) -> bool:
    """Return whether it is a pipe, a device or a descriptor, which must not be replaced."""
    ordinary = os.path.isfile(path) or os.path.isdir(path) or not os.path.exists(path)
    return not ordinary or bool(_DESCRIPTOR.fullmatch(os.path.abspath(path)))


def canonical(path: FilePath) -> str:
    """Return what all the spellings of a path share. Windows and macOS ignore the case."""
    real = os.path.realpath(path)
    return real.lower() if sys.platform in ("win32", "darwin") else real


def temporary_prefix(path: str) -> str:
    """Return how the paths of a file's temporary files start."""
    if os.path.isdir(path):
        raise IsADirectoryError(f"{path} is a folder; give the path of a file")
    folder, name = os.path.split(os.path.realpath(path))
    if len(name) > _LONGEST_STEM:
        name = name[:_LONGEST_STEM] + checksum_of(name)
    return os.path.join(folder, f".{name}.")


def checksum_of(name: str) -> str:
    """Return eight characters. The case is ignored, as Windows and macOS ignore it."""
    return f"{zlib.crc32(os.fsencode(name.lower())):08x}"


@contextmanager
def naming(path: str, temporary: str) -> Iterator[None]:
    """Make errors about the temporary file name the path that the user gave."""
    try:
        yield
    except OSError as error:
        if error.errno is not None and error.filename in (None, temporary):
            error.filename = path
        raise


@contextmanager
def _temporary_beside(path: str) -> Iterator[BinaryIO]:
    temporary = f"{temporary_prefix(path)}{os.urandom(4).hex()}.tmp"
    try:
        with naming(path, temporary), open(temporary, "xb") as file:
            yield file
    finally:
        with suppress(OSError):
            os.unlink(temporary)
