"""Saving at an interval, at the end and on failure."""

import math
import time
from types import TracebackType
from typing import Protocol, Self

from ..arguments import FilePath, as_number, as_path
from ..files import check_writable
from ..members import Members
from .payloads import encode_payload

DEFAULT_SECONDS = 60.0


class Saveable(Protocol):
    @property
    def members(self) -> Members: ...
    def save(self, path: FilePath) -> None: ...


class Autosave:
    """A context that saves on the way out, however it is left. With no path it does nothing."""

    def __init__(self, archive: Saveable, path: FilePath | None, seconds: float) -> None:
        self._seconds = as_number(seconds, "checkpoint_every")
        if not self._seconds >= 0:
            raise ValueError(f"checkpoint_every is {seconds}; give the seconds between saves")
        self._save = archive.save
        self._next_save = math.inf
        self.path = None if path is None else as_path(path, "checkpoint")
        if self.path is not None:
            check_writable(self.path)
            kept = archive.members
            for payload, position in zip(kept.payloads, kept.ids.tolist(), strict=True):
                encode_payload(payload, position)
            self._next_save = time.monotonic() + self._seconds

    def seconds_left(self) -> float:
        return self._next_save - time.monotonic()

    def save_if_due(self) -> None:
        if self.path is not None and self.seconds_left() <= 0:
            self._save(self.path)
            self._next_save = time.monotonic() + self._seconds

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: object, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if self.path is None:
            return
        try:
            self._save(self.path)
        except Exception as failure:
            if error is None:
                raise
            error.add_note(f"The last checkpoint could not be saved: {failure}")
