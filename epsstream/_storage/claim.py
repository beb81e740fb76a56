"""One run's exclusive hold on the path of a checkpoint or a journal.

The hold is a lock on an empty, hidden file beside it. The path itself could not be locked, since
each save replaces it. The system drops the lock when its process ends.
"""

import errno
import glob
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO
from weakref import WeakSet

from .files import atomic_write, checksum_of, is_special, naming, temporary_prefix

_held: set[str] = set()  # on a file system without locks, this still keeps out other threads
_locked: WeakSet[BinaryIO] = WeakSet()


class Claim:
    """The hold on a path. It raises an OSError if that cannot be written, or is in use."""

    def __init__(self, path: str, argument: str = "checkpoint") -> None:
        self._path, self._target, self._argument = path, os.path.realpath(path), argument
        self._file: BinaryIO | None = None
        if is_special(path):
            return
        prefix = temporary_prefix(path)
        # For a short name in lower case, earlier releases lock this file too, or have left it.
        self._lock_path = f"{prefix}{checksum_of(os.path.basename(self._target))}.next"
        if self._target in _held:
            raise self._in_use()
        flags = os.O_RDWR | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0)
        with naming(path, self._lock_path):
            file = os.fdopen(os.open(self._lock_path, flags, 0o666), "r+b")
        _locked.add(file)
        if not (_lock(file) and self._is_at_lock_path(file)):  # its last holder may have removed it
            file.close()
            raise self._in_use()
        self._file = file
        _held.add(self._target)
        for leftover in glob.glob(glob.escape(prefix) + "[0-9a-f]" * 8 + ".tmp"):
            with suppress(OSError):
                os.unlink(leftover)

    @contextmanager
    def write(self, is_last_chance: bool = False) -> Iterator[BinaryIO]:
        """Replace the file. A failure leaves the earlier one whole."""
        if self._file is None:
            with open(self._path, "wb") as device:
                yield device
            return
        with naming(self._path, self._target), atomic_write(self._target, is_last_chance) as file:
            yield file

    def release(self) -> None:
        if self._file is None:
            return
        if sys.platform == "win32":  # it removes only a file that nobody has open
            self._file.close()
        with suppress(OSError):
            if sys.platform == "win32" or self._is_at_lock_path(self._file):
                os.unlink(self._lock_path)
        _unlock_and_close(self._file)
        _held.discard(self._target)

    def _is_at_lock_path(self, file: BinaryIO) -> bool:
        with suppress(FileNotFoundError):
            return os.path.samestat(os.fstat(file.fileno()), os.stat(self._lock_path))
        return False

    def _in_use(self) -> OSError:
        return BlockingIOError(
            f"{self._argument} {self._path} is in use by another run; "
            "stop that, or choose another path"
        )


def _lock(file: BinaryIO) -> bool:
    """Lock it, or return False if another process has. A file system without locks never has."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            # Not lockf, whose lock ends when any code in the process closes the same file.
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in (errno.EACCES, errno.EAGAIN)
    return True


def _unlock_and_close(file: BinaryIO) -> None:
    """Unlock it before closing it, since a process that has just been forked may share the lock."""
    if sys.platform != "win32":
        import fcntl

        with suppress(OSError):
            fcntl.flock(file, fcntl.LOCK_UN)
    file.close()


def _disown_locks() -> None:
    """Drop the locks in a forked worker, which would otherwise outlive its parent's hold."""
    _held.clear()
    if files := [file for file in _locked if not file.closed]:
        with open(os.devnull, "r+b") as nothing:
            for file in files:
                os.dup2(nothing.fileno(), file.fileno(), inheritable=False)


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_disown_locks)
