"""One run's exclusive hold on the path of a checkpoint or a journal.

The hold is a lock on the file that the next save will be written to, so that however often a run is
killed it leaves at most that one file. The system drops the lock when its process ends.
"""

import errno
import glob
import os
import sys
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO
from weakref import WeakSet

from .files import is_special, naming, publish, temporary_prefix

_PATIENCE = 5.0  # seconds that the holder waits for a rival to see its mistake
_RETRY_SECONDS = 0.01  # about how long the rival needs for that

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
        self._next = f"{prefix}{zlib.crc32(os.fsencode(os.path.basename(self._target))):08x}.next"
        if self._target in _held:
            raise self._in_use()
        with naming(path, self._next):
            self._file = self._lock_next()
        if self._file is None:
            raise self._in_use()
        _held.add(self._target)
        if _is_locked(self._target):  # its holder is between two saves
            self.release()
            raise self._in_use()
        # If the prefix had to shorten the name, the leftovers may be another file's.
        if prefix.endswith(f".{os.path.basename(self._target)}."):
            for leftover in glob.glob(glob.escape(prefix) + "[0-9a-f]" * 8 + ".tmp"):
                with suppress(OSError):
                    os.unlink(leftover)

    @contextmanager
    def write(self) -> Iterator[BinaryIO]:
        """Replace the file. A failure leaves the earlier one whole."""
        if self._file is None:
            with open(self._path, "wb") as device:
                yield device
            return
        with naming(self._path, self._next):
            if not self._is_next(self._file):  # an interruption came just after the last rename
                self._renew(self._file)
            self._file.seek(0)
            self._file.truncate()
            yield self._file
            publish(self._file, self._next, self._target)
            self._renew(self._file)

    def release(self) -> None:
        if self._file is not None:
            with suppress(OSError):
                if self._is_next(self._file):
                    os.unlink(self._next)
            with suppress(OSError):  # a full disk refuses what is left in the buffer once more
                _unlock_and_close(self._file)
            with suppress(OSError):  # Windows removes only a file that is closed
                if sys.platform == "win32":
                    os.unlink(self._next)
            _held.discard(self._target)

    def _renew(self, old: BinaryIO) -> None:
        deadline = time.monotonic() + _PATIENCE
        while (file := self._lock_next()) is None:
            if time.monotonic() > deadline:
                raise self._in_use()
            time.sleep(_RETRY_SECONDS)
        self._file = file
        _unlock_and_close(old)

    def _lock_next(self) -> BinaryIO | None:
        flags = os.O_RDWR | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_BINARY", 0)
        file = os.fdopen(os.open(self._next, flags, 0o666), "r+b")
        _locked.add(file)
        if _lock(file, exclusive=True) and self._is_next(file):
            return file
        file.close()
        return None

    def _is_next(self, file: BinaryIO) -> bool:
        with suppress(FileNotFoundError):
            if not file.closed:
                return os.path.samestat(os.fstat(file.fileno()), os.stat(self._next))
        return False

    def _in_use(self) -> OSError:
        return BlockingIOError(
            f"{self._argument} {self._path} is in use by another run; "
            "stop that, or choose another path"
        )


def _is_locked(path: str) -> bool:
    with suppress(OSError), open(path, "rb") as file:
        return not _lock(file, exclusive=False)
    return False


def _lock(file: BinaryIO, exclusive: bool) -> bool:
    """Lock it, or return False if another process has. A file system without locks never has."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            # Not lockf, whose lock ends when any code in the process closes the same file.
            fcntl.flock(file, (fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH) | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in (errno.EACCES, errno.EAGAIN)
    return True


def _unlock_and_close(file: BinaryIO) -> None:
    """Unlock it before closing it, since a process that has just been forked may share the lock."""
    if sys.platform != "win32" and not file.closed:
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
