"""Holds Ctrl-C back while the library's own work must not be cut short.

Python raises KeyboardInterrupt between any two instructions. Inside `concurrent.futures`, `zipfile`
or `threading`, that can leave a lock held for ever, or turn into another error. So within
`interrupts_held`, a signal waits for the next `deliver_interrupt` or `call_interruptibly`, or for
the block's end.
"""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any, TypeVar

# A program may handle these as Ctrl-C. A scheduler ends a job with SIGTERM, or with Ctrl-Break on
# Windows.
STOP_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGBREAK") if hasattr(signal, name)]
# A signal that comes this long after one that still waits is not held, so nothing can hang for
# good. One that comes sooner is taken for the same key press.
_PATIENCE_SECONDS = 1.0

_Result = TypeVar("_Result")


class _Hold:
    """The signal handler that stands in for the program's own."""

    def __init__(self) -> None:
        self.handlers: dict[int, Any] = {}
        self.waiting: dict[int, float] = {}  # when each signal came
        self.is_open = False
        self.raised: BaseException | None = None  # by one of the program's handlers
        self.process, self.thread = os.getpid(), threading.get_ident()

    def __call__(self, number: int, frame: FrameType | None) -> None:
        waited = time.monotonic() - self.waiting.setdefault(number, time.monotonic())
        # A worker that was forked meanwhile inherits this handler, and nothing would open it there.
        if self.is_open or waited > _PATIENCE_SECONDS or os.getpid() != self.process:
            self.deliver(frame)

    def deliver(self, frame: FrameType | None = None) -> None:
        for number in list(self.waiting):
            try:
                if self.waiting.pop(number, None) is not None:  # a new signal may have taken it
                    self.handlers[number](number, frame)
            except BaseException as error:
                self.raised = error
                raise


_holds: list[_Hold] = []  # the innermost is last


def _innermost() -> _Hold | None:
    holds = _holds[-1:]  # a copy, since the main thread may remove it
    return holds[0] if holds and holds[0].process == os.getpid() else None


@contextmanager
def interrupts_held() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():  # no other gets signals
        yield
        return
    hold = _Hold()
    try:
        _holds.append(hold)
        for number in *STOP_SIGNALS, signal.SIGINT:
            if callable(handler := signal.getsignal(number)):
                hold.handlers[number] = handler
                signal.signal(number, hold)
        yield
    finally:
        _holds.remove(hold)
        try:
            for number, handler in hold.handlers.items():
                if signal.getsignal(number) is hold:  # or else the user's code has set its own
                    signal.signal(number, handler)
        finally:
            hold.is_open = True
            hold.deliver()


def is_interrupted() -> bool:
    """Return whether a signal is being held, or its exception is on its way. Any thread may ask."""
    return bool((hold := _innermost()) and (hold.waiting or hold.raised))


def deliver_interrupt() -> None:
    """Raise an interrupt that is being held. Call it where long work can safely stop."""
    if (hold := _innermost()) and hold.thread == threading.get_ident():
        hold.deliver()


def call_interruptibly(function: Callable[..., _Result], *arguments: Any) -> _Result:
    """Call a user's function, which may take long, with no signal held."""
    if (hold := _innermost()) is None or hold.thread != threading.get_ident():
        return function(*arguments)
    was_open, hold.is_open = hold.is_open, True
    try:
        hold.deliver()
        result = function(*arguments)
        hold.raised = None  # it has dealt with any interrupt itself
        return result
    except Exception:
        if hold.raised is not None:
            raise hold.raised from None  # the function has turned it into an error of its own
        raise
    finally:
        hold.is_open = was_open
