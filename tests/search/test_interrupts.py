"""Ctrl-C at any moment is a KeyboardInterrupt that loses no result and leaves no worker stuck."""

import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from pathlib import Path

import numpy as np
import pytest
from helpers import DEADLINE, assert_same, wait_until

from epsstream import Problem, Search, StreamArchive, _interrupts, run_search

pytestmark = pytest.mark.usefixtures("command")  # for its empty folder

FILES = {"journal": "runs.csv", "checkpoint": "run.npz"}


@pytest.fixture(autouse=True)
def default_handler():
    """A shell starts its background jobs with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


def press():
    signal.raise_signal(signal.SIGINT)


@contextmanager
def pressed_at(moment):
    """Press Ctrl-C at that call of a Python function on this thread. Gives the calls so far."""
    calls = []

    def profile(frame, event, _):
        # Python ignores an exception in a finaliser, whoever raises it.
        if event == "call" and frame.f_code.co_name not in ("__del__", "remove", "_remove", "cb"):
            calls.append(None)
            if len(calls) == moment:
                sys.setprofile(None)
                press()

    sys.setprofile(profile)
    try:
        yield calls
        if len(calls) < moment:  # with threads, the number of calls varies
            press()
    finally:
        sys.setprofile(None)


def search(model, evaluations=12, **options):
    problem = Problem(model, [0, 0], [1, 1], vectorized=False)
    archive = problem.archive(eps=0.05, max_size=60)
    run_search(problem, archive, evaluations, **options)
    return archive


def remove_files():
    for name in FILES.values():
        Path(name).unlink(missing_ok=True)


@pytest.mark.parametrize("share", np.linspace(0.001, 0.999, 160))
@pytest.mark.parametrize("threads", [0, 2])
@pytest.mark.parametrize("files", [FILES, {"checkpoint": "run.npz"}], ids=["journal", "no journal"])
@pytest.mark.sampled(41)
def test_at_any_call(files, threads, share):
    finished, options = [], files | {"chunk_size": 4}

    def model(x):
        finished.append(tuple(x))
        return x

    for _ in range(2):  # the first run imports modules
        with pressed_at(0) as calls:
            unbroken = search(model, **options)
        remove_files()
    finished.clear()
    pool = ThreadPoolExecutor(threads) if threads else None
    with pytest.raises(KeyboardInterrupt), pressed_at(1 + int(share * len(calls))):
        search(model, executor=pool, **options)
    if pool:
        pool.shutdown(wait=False)
        wait_until(lambda: not any(thread.is_alive() for thread in pool._threads))
    assert_same(search(model, **options), unbroken)
    # Without a journal, a task that was still running has nowhere to put its results.
    assert len(finished) <= 12 + (0 if "journal" in files else 4 * threads)


@pytest.mark.parametrize("share", np.linspace(0.01, 0.99, 60))
@pytest.mark.sampled(20)
def test_tell_takes_all_or_nothing(share):
    told = Search(Problem(None, [0], [1]), StreamArchive(0.1), journal="runs.csv")
    for x in 0.1, 0.2:
        with pressed_at(0) as calls:
            told.tell([x], [x])
    with pytest.raises(KeyboardInterrupt), pressed_at(1 + int(share * (len(calls) - 9))):
        told.tell([0.3], [0.3])
    assert len(Path("runs.csv").read_text("utf-8").splitlines()) == told.evaluations + 1


@pytest.mark.parametrize("where", ["model", "callback", "generator"])
def test_the_users_own_function_is_stopped_at_once(where):
    def stopped(*_):
        press()
        pytest.fail("it went on")

    with pytest.raises(KeyboardInterrupt):
        search(stopped) if where == "model" else search(np.sum, **{where: stopped})


def test_a_model_that_turns_it_into_its_own_error_has_not_failed():
    def model(x):
        try:
            press()
        except KeyboardInterrupt:
            raise RuntimeError("the solver was stopped") from None

    with pytest.raises(KeyboardInterrupt):
        search(model, on_error="skip", **FILES)
    assert search(np.sum, on_error="skip", **FILES).stats.invalid == 0


def test_a_design_whose_program_it_killed_is_run_again():
    has_ended = threading.Event()

    def model(x):
        press()
        assert has_ended.wait(DEADLINE)
        raise RuntimeError("the simulator died of SIGINT")

    with ThreadPoolExecutor(1) as pool:
        with pytest.raises(KeyboardInterrupt):
            search(model, on_error="skip", executor=pool, **FILES)
        has_ended.set()
    assert search(np.sum, on_error="skip", **FILES).stats.invalid == 0


def test_a_worker_begins_no_design_after_it():
    begun = []

    def model(x):
        begun.append(x)
        press()
        wait_until(_interrupts.is_interrupted)
        return x

    with ThreadPoolExecutor(1) as pool, pytest.raises(KeyboardInterrupt):
        search(model, executor=pool, chunk_size=4)
    assert len(begun) == 1


def test_a_constraint_whose_program_it_killed_has_not_failed():
    problem = Problem(np.sum, [0], [1], constraints=lambda x: press() or 1 / 0, vectorized=False)
    with pytest.raises(KeyboardInterrupt):
        run_search(problem, archive := StreamArchive(), 1, on_error="skip")
    assert archive.failures == ()


def test_a_second_press_is_not_held(monkeypatch):
    monkeypatch.setattr(_interrupts, "_PATIENCE_SECONDS", 0.01)
    reached = []

    def hangs(x):
        for _ in range(2):
            press()
            reached.append(None)
            time.sleep(0.02)

    problem = Problem(np.sum, [0], [1], constraints=hangs, vectorized=False)
    with pytest.raises(KeyboardInterrupt):
        run_search(problem, StreamArchive(), 1)
    assert len(reached) == 1


@pytest.mark.parametrize("threads", [0, 1])
def test_the_programs_own_handler_is_called_and_put_back(threads):
    heard = []
    signal.signal(signal.SIGINT, own := lambda *_: heard.append(None))
    with ThreadPoolExecutor(1) if threads else nullcontext() as pool:
        archive = search(lambda x: press() or x, 1, executor=pool)
    assert signal.signal(signal.SIGINT, signal.default_int_handler) is own
    assert len(heard) == archive.stats.seen == 1


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_worker_that_is_forked_meanwhile_does_not_hold_it():
    with _interrupts.interrupts_held():
        if not (child := os.fork()):
            try:
                press()
            except KeyboardInterrupt:
                try:  # nor does it take a later error for that interrupt
                    _interrupts.call_interruptibly(divmod, 1, 0)
                except ZeroDivisionError:
                    os._exit(7)
            finally:
                os._exit(0)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 7
