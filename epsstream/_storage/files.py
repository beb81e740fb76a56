"""Writing a file so that a crash leaves either the old one or the new one."""

import os
import re
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

_DESCRIPTOR = re.compile(r"/dev/(stdout|stderr|fd/\d+)|/proc/[^/]+/fd/\d+")
_READER_SECONDS, _RETRY_SECONDS = 3.0, 0.02  # longer than it takes to load a large archive
_LONGEST_STEM = 50  # characters; each may take 4 bytes, and a file's name at most 255


def check_writable(path: str) -> None:
    """Fail now, not after hours of work, if `atomic_write` could not write there."""
    if not is_special(path):
        with _temporary_beside(path):
            pass


@contextmanager
def atomic_write(path: str) -> Iterator[BinaryIO]:
    if is_special(path):
        # Behind /dev/stdout there may be a file that the shell opened to append to.
        with open(path, "ab" if os.path.isfile(path) else "wb") as device:
            yield device
        return
    with _temporary_beside(path) as file:
        yield file
        publish(file, file.name, os.path.realpath(path))


def publish(file: BinaryIO, temporary: str, target: str) -> None:
    """Put a file that has been written in the target's place, with the target's permissions."""
    file.flush()
    os.fsync(file.fileno())
    if sys.platform == "win32":  # it cannot rename an open file
        file.close()
    with suppress(FileNotFoundError):
        os.chmod(temporary, stat.S_IMODE(os.stat(target).st_mode))
    _replace_patiently(temporary, target)
    with suppress(OSError):  # not every system can flush a folder
        folder = os.open(os.path.dirname(target), os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _replace_patiently(temporary: str, target: str) -> None:
    """Rename with retries, since Windows and its shares refuse while the target is being read."""
    deadline = time.monotonic() + _READER_SECONDS
    while time.monotonic() < deadline:
        with suppress(PermissionError):
            return os.replace(temporary, target)
        time.sleep(_RETRY_SECONDS)
    return os.replace(temporary, target)


def is_special(path: str) -> bool:
    """Return whether it is a pipe, a device or a descriptor, which must not be replaced."""
    ordinary = os.path.isfile(path) or os.path.isdir(path) or not os.path.exists(path)
    return not ordinary or bool(_DESCRIPTOR.fullmatch(os.path.abspath(path)))


def temporary_prefix(path: str) -> str:
    """Return how the paths of a file's temporary files start."""
    if os.path.isdir(path):
        raise IsADirectoryError(f"{path} is a folder; give the path of a file")
    folder, name = os.path.split(os.path.realpath(path))
    return os.path.join(folder, f".{name[:_LONGEST_STEM]}.")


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
