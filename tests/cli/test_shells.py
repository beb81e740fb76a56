"""The command does the same under the pipes and shells of every system."""

import errno
import io
import os
import signal
import subprocess
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from commands import EPSSTREAM
from helpers import DEADLINE, started

from epsstream import StreamArchive
from epsstream._data import in_command, option
from epsstream._interrupts import STOP_SIGNALS
from epsstream.cli import terminal


class WindowsPipe(io.BytesIO):
    """It claims that it can seek, and does nothing. Once its reader has gone, it gives EINVAL."""

    def seek(self, *_):
        return 0

    def write(self, _):
        raise OSError(errno.EINVAL, "Invalid argument")

    writelines = write


def as_npy(rows):
    np.save(file := io.BytesIO(), np.asfortranarray(rows))  # whose reader has to seek
    return file.getvalue()


@pytest.mark.parametrize("data", [b"1.0,2.0\n3.0,3.0\n", as_npy([[1.0, 2], [3, 3]])], ids=len)
def test_a_pipe_that_claims_to_seek_is_read_whole(command, monkeypatch, data):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(WindowsPipe(data)))
    assert command("filter -").out == b"1.0,2.0\n"


@pytest.mark.parametrize(
    "write",
    [lambda: terminal.write_lines(["1\n"], None), lambda: terminal.print_text("1", sys.stdout)],
)
def test_einval_from_a_pipe_means_that_it_is_closed(monkeypatch, write):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(WindowsPipe()))
    with pytest.raises(BrokenPipeError):
        write()


def test_real_pipes_in_and_out():
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with started([*EPSSTREAM, "filter", "-", "--max-loss", "0"], **pipes) as process:
        process.stdin.write(b"a,b\n" + b"1,2\n" * 100_000)
        process.stdin.close()
        assert process.stdout.read(8) == b"a,b\n1,2\n"
        process.stdout.close()
        assert (process.stderr.read(), process.wait(DEADLINE)) == (b"", 0)


def test_a_file_that_opens_where_it_was_left_is_read_twice(command, monkeypatch):
    Path("t").write_bytes(b"a,b\n1,2\n2,1\n9,9\n")
    with open("t", "rb") as shared:  # as /dev/stdin is on macOS

        def reopen(*_):
            return os.fdopen(os.dup(shared.fileno()), "rb")

        monkeypatch.setattr("epsstream.tables.opening.open", reopen, raising=False)
        assert command("filter t --eps 2% --max-loss 1").out == b"a,b\n1,2\n2,1\n"


def test_a_pattern_that_the_shell_left_is_expanded(command):
    os.mkdir("runs[1]")
    for seed in 2, 1, 3:
        Path(f"runs[1]/seed_{seed}.csv").write_bytes(b"a,b\n%d,-%d\n" % (seed, seed))
    assert command("filter runs[1]/seed_*.csv").out == b"a,b\n1,-1\n2,-2\n3,-3\n"
    assert command("filter */seed_?.csv --checkpoint runs[1]/seed_2.csv").status == 2
    Path("runs[1]/~$seed_1.csv").write_bytes(b"\5Excel\0\0\0\0")
    assert command("filter */*.csv --checkpoint run.npz").status == 0
    assert command("show r*.npz").status == 0
    assert "name one file" in command("show */*.csv").err
    assert "*.tsv: No such file" in command("filter *.tsv").err


@pytest.mark.parametrize("flags", ["--checkpoint OUT.SVG", "--plot Out.svg"])
def test_outputs_that_differ_only_in_case_are_one_file_on_macos(command, monkeypatch, flags):
    Path("t").write_bytes(b"1,2\n")
    monkeypatch.setattr("epsstream._storage.files.sys", mock.Mock(platform="darwin"))
    assert "choose another path" in command(f"filter t --output out.svg {flags}").err


@pytest.mark.parametrize("block", [1, 2, 3, 5, 1000])
def test_the_line_ends_of_pythons_csv_module_on_windows(command, monkeypatch, block):
    monkeypatch.setattr("epsstream.tables.text.blocks.BLOCK_BYTES", block)
    Path("t").write_bytes(b"a,b\r\r\n1,2\r\r\n2,1\r\r\n")
    assert command("filter t --source").out == b"a,b,file,line\r\n1,2,t,2\r\n2,1,t,3\r\n"


def test_the_example_of_a_quoted_value_can_be_pasted(command):
    Path("t").write_bytes(b"f,flag\n1,-O2\n2,-march=native\n")
    remedy = command("filter t -o f --where flag==-march=native").err.partition("as in ")[2]
    line = f'"{sys.executable}" -m epsstream filter t -o f {remedy.strip()}'
    done = subprocess.run(line, shell=True, capture_output=True, timeout=DEADLINE)
    assert done.stdout == b"f,flag\n2,-march=native\n"


@pytest.mark.parametrize(
    ("platform", "value", "written"),
    [
        ("linux", "state!=timed out", "'state!=timed out'"),
        ("win32", "state!=timed out", '"state!=timed out"'),
        ("win32", 'size<5"', '"size<5"""'),
        ("win32", "ok==True", "ok==True"),
    ],
)
def test_a_remedy_is_quoted_for_the_systems_shell(monkeypatch, platform, value, written):
    before = in_command.set(True)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        remedy = option("where", value)
    in_command.reset(before)
    assert remedy == f"--where {written}"


@pytest.mark.parametrize("number", STOP_SIGNALS)
def test_a_schedulers_signal_saves_the_checkpoint(command, monkeypatch, number):
    monkeypatch.setattr("epsstream._search.loop._remark", lambda _: signal.raise_signal(number))
    before = signal.getsignal(number)
    assert command("demo truss --points 1e9 --checkpoint run.npz").status == 130
    assert StreamArchive.load("run.npz").stats.seen > 0
    assert signal.getsignal(number) == before
