"""Writing a file so that a crash leaves either the old one or the new one."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO


def check_writable(path: str) -> None:
    """Fail now, not after hours of work, if `atomic_write` could not write there."""
    if not _is_special(path):
        with _temporary_beside(path):
            pass


@contextmanager
def atomic_write(path: str) -> Iterator[BinaryIO]:
    if _is_special(path):
        with open(path, "wb") as device:
            yield device
        return
    target = os.path.realpath(path)
    with _temporary_beside(path) as file:
        yield file
        file.flush()
        os.fsync(file.fileno())
        file.close()
        with suppress(FileNotFoundError):
            os.chmod(file.name, stat.S_IMODE(os.stat(target).st_mode))
        os.replace(file.name, target)
    with suppress(OSError):  # not every system can flush a folder
        folder = os.open(os.path.dirname(target), os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _is_special(path: str) -> bool:
    """A pipe or a device, which must be written to and not replaced."""
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))


@contextmanager
def _temporary_beside(path: str) -> Iterator[BinaryIO]:
    if os.path.isdir(path):
        raise IsADirectoryError(f"{path} is a folder; give the path of a file")
    folder, name = os.path.split(os.path.realpath(path))
    temporary = os.path.join(folder, f".{name[:50]}.{os.urandom(4).hex()}.tmp")
    try:
        with open(temporary, "xb") as file:
            yield file
    except OSError as error:
        if error.errno is not None and error.filename in (None, temporary):
            error.filename = path
        raise
    finally:
        with suppress(OSError):
            os.unlink(temporary)
