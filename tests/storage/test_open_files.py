"""Another program that has a file open never ends a run or loses a result.

Windows lets nobody replace or write such a file. Elsewhere that is imitated.
"""

import builtins
import errno
import os
import sys
import threading
from contextlib import ExitStack, contextmanager
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from helpers import assert_same, wait_until

from epsstream import Problem, Search, StreamArchive, run_search
from epsstream._search.journal import appending
from epsstream._storage import autosave, files

pytestmark = pytest.mark.usefixtures("command")  # for its empty folder

PROBLEM = Problem(np.sum, [0], [1], vectorized=False)


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(files, "_READER_SECONDS", 0.03)
    monkeypatch.setattr(appending, "_SYNC_SECONDS", 0.05)


@contextmanager
def being_read(name):
    """Holds it as Excel does, letting others only read."""
    if sys.platform == "win32":
        import _winapi

        share_read = 1
        handle = _winapi.CreateFile(
            name, _winapi.GENERIC_READ, share_read, 0, _winapi.OPEN_EXISTING, 0, 0
        )
        try:
            yield
        finally:
            _winapi.CloseHandle(handle)
        return

    def refuse(path, named):
        if str(path).endswith(os.sep + name):
            raise PermissionError(errno.EACCES, "Permission denied", named)

    def replace(old, new, replace=os.replace):
        return refuse(new, old) or replace(old, new)

    def opened(path, mode="r", *more, open=open, **options):
        return (mode != "rb" and refuse(path, path)) or open(path, mode, *more, **options)

    with mock.patch.object(os, "replace", replace), mock.patch.object(builtins, "open", opened):
        yield


@contextmanager
def read_for_a_moment(name):
    with ExitStack() as reader, mock.patch.object(files, "_READER_SECONDS", 100):
        reader.enter_context(being_read(name))
        (timer := threading.Timer(0.1, reader.close)).start()
        yield
        timer.join()


def tell_one(search):
    search.tell(X := search.ask(1), X)


def rows_in(journal):
    return len(Path(journal).read_bytes().splitlines()) - 1


def test_a_save_waits_for_a_reader_and_then_names_the_remedy():
    StreamArchive(1).save("run.npz")
    with read_for_a_moment("run.npz"):
        StreamArchive(2).save("run.npz")
    with being_read("run.npz"), pytest.raises(PermissionError, match=r"close it there: 'run\.npz'"):
        StreamArchive(3).save("run.npz")
    assert (StreamArchive.load("run.npz").eps, os.listdir()) == (2, ["run.npz"])


def test_a_run_warns_once_goes_on_and_saves_later(monkeypatch):
    def points():
        with being_read("run.npz"):
            yield from [[0, 2], [1, 1], [2, 0]]
            assert StreamArchive.load("run.npz").stats.seen == 0
        yield [3, -1]
        assert StreamArchive.load("run.npz").stats.seen == 4

    monkeypatch.setattr(autosave, "_REFUSED_SECONDS", 0)
    with pytest.warns(UserWarning, match="run.npz could not be saved.* close it") as caught:
        StreamArchive(0).consume(points(), checkpoint="run.npz", checkpoint_every=0)
    assert (len(caught), os.listdir()) == (1, ["run.npz"])


def test_a_last_save_that_is_refused_goes_to_a_new_file_from_which_the_search_goes_on():
    def search(evaluations, checkpoint="run.npz"):
        run_search(PROBLEM, archive := StreamArchive(0.5), evaluations, checkpoint=checkpoint)
        return archive

    search(5)
    Path("run.latest.npz").write_bytes(b"the user's own")
    with being_read("run.npz"), pytest.warns(UserWarning, match=r"is .*run\.latest-2\.npz;"):
        search(20)
    assert sorted(os.listdir()) == ["run.latest-2.npz", "run.latest.npz", "run.npz"]
    assert StreamArchive.load("run.latest-2.npz").stats.seen == 20
    os.replace("run.latest-2.npz", "run.npz")
    assert_same(search(40), search(40, None))


def test_ctrl_c_names_that_file_too():
    def points():
        yield [1, 2]
        raise KeyboardInterrupt

    StreamArchive().save("run.npz")
    warns = pytest.warns(UserWarning, match=r"run\.latest\.npz")
    with being_read("run.npz"), warns, pytest.raises(KeyboardInterrupt):
        StreamArchive().consume(points(), checkpoint="run.npz")
    assert StreamArchive.load("run.latest.npz").stats.seen == 1


@pytest.mark.filterwarnings("ignore:checkpoint")
@pytest.mark.parametrize(
    ("held", "status", "rows"),
    [("out.csv", 2, "out.latest.csv"), ("r.html", 2, "out.csv"), ("run.npz", 0, "out.csv")],
)
def test_the_command_loses_no_rows_to_an_output_that_is_open(command, held, status, rows):
    Path("t").write_bytes(b"a,b\n1,2\n")
    Path(held).write_bytes(b"old")
    with being_read(held):
        outcome = command("filter t --output out.csv --report r.html --checkpoint run.npz")
    assert (outcome.status, Path(held).read_bytes()) == (status, b"old")
    assert Path(rows).read_bytes() == b"a,b\n1,2\n"


def test_a_journal_reaches_the_disk_once_its_reader_has_gone(monkeypatch):
    search = Search(PROBLEM, StreamArchive(1), journal="runs.csv")
    appender = search._gate.journal._appender
    with appender._syncing, ExitStack() as stack:  # so that the reader comes before the flush
        tell_one(search)
        stack.enter_context(being_read("runs.csv"))
        reader = stack.pop_all()
    with reader:
        search.save("run.npz")
        monkeypatch.setattr(os, "fsync", fsync := mock.Mock())
    wait_until(lambda: fsync.called)
    tell_one(search)
    assert rows_in("runs.csv") == search.evaluations == 2


def test_a_tell_waits_for_a_reader_and_can_be_made_again():
    search = Search(PROBLEM, StreamArchive(1), journal="runs.csv")
    search.save("run.npz")  # after which no flush has the journal open
    with read_for_a_moment("runs.csv"):
        tell_one(search)
    search.save("run.npz")
    X = search.ask(1)
    with being_read("runs.csv"), pytest.raises(PermissionError, match="close it there"):
        search.tell(X, X)
    search.tell(X, X)
    assert rows_in("runs.csv") == search.evaluations == 2


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows can shut a writer out")
def test_a_new_journal_is_held_from_before_the_first_result():
    def model(x):
        with pytest.raises(PermissionError), being_read("runs.csv"):
            pass
        return rows_in("runs.csv")

    run_search(Problem(model, [0], [1], vectorized=False), StreamArchive(), 3, journal="runs.csv")
    assert rows_in("runs.csv") == 3
