import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from commands import EPSSTREAM, field
from helpers import DEADLINE, run_python

from epsstream import StreamArchive


@pytest.mark.usefixtures("runs")
@pytest.mark.parametrize("columns", ["cost,yield --maximize yield", "-2--1 --maximize -1"])
def test_filter_writes_rows_as_they_were(command, columns):
    status, out, err = command(f"filter runs.csv -o {columns}")
    assert (status, out) == (0, b'name,cost,yield\r\n"a, b",1.0, 5\r\ncaf\xe9,3e0,8.50\r\n')
    assert field(err, "rows read").startswith("4")
    assert field(err, "skipped") == "1 (failed runs; the first is runs.csv, line 5)"
    assert field(err, "kept").startswith("2")


@pytest.mark.usefixtures("runs")
def test_filter_options(command):
    status, out, err = command(
        "filter runs.csv -o 1,2 --maximize 2 --eps 75%,0.5 --output runs.csv --source "
        "--encoding cp1252 --checkpoint run.npz"
    )
    assert (status, out) == (0, b"")
    assert (field(err, "eps"), field(err, "delta")) == ("1.5, 0.5", "0.3, 0.1")
    assert Path("runs.csv").read_text("utf-8").splitlines() == [
        "name,cost,yield,file,line",
        '"a, b",1.0, 5,runs.csv,2',
        "c,2,4,runs.csv,3",
        "café,3e0,8.50,runs.csv,6",
    ]
    assert StreamArchive.load("run.npz").members.objective_names == ("cost", "yield")


def test_filter_decisions_and_constraints(command):
    Path("t").write_text("1 0 0\n1 0.1 -1\n1 5 0\n0 9 0.1\n")
    outcome = command("filter t --decisions 1 --constraints 2 --exclusion both --delta-x 1")
    assert outcome.out == b"1 0 0\n1 5 0\n"
    assert field(outcome.err, "infeasible") == "1"


def test_files_are_matched_by_name_and_written_under_one_header(command):
    Path("a.csv").write_text("x,y,\n1.0,9,\n")
    Path("b.csv").write_text("note;y;x\nok, fine;5,5;2\n")
    Path("c.jsonl").write_text('{"y": 4, "x": 3, "note": "=A1"}\n')
    Path("empty").touch()
    pd.DataFrame({"y": [1.5], "x": [4]}).to_parquet("d.parquet")
    out = command("filter empty a.csv b.csv c.jsonl empty d.parquet -o x,y --source").out
    assert out.decode().splitlines() == [
        "x,y,note,file,line",
        "1.0,9,,a.csv,2",
        '2,5.5,"ok, fine",b.csv,2',
        "3,4,'=A1,c.jsonl,1",
        "4,1.5,,d.parquet,1",
    ]
    assert command("filter c.jsonl a.csv -o x,y --source").out.decode().splitlines() == [
        '{"y": 4, "x": 3, "note": "=A1", "file": "c.jsonl", "line": 1}',
        '{"y": 9, "x": 1.0, "note": null, "file": "a.csv", "line": 2}',
    ]


@pytest.mark.parametrize("content", [b"", b"a,b\n"])
def test_filter_with_no_rows(command, content):
    Path("t").write_bytes(content)
    assert command("filter t -o a,b --eps 1%")[:2] == (0, content)


def test_standard_input():
    def run(*options):
        words = [*EPSSTREAM, "filter", "-", *options]
        return subprocess.run(words, input=b"1 2\n2 3\n2 1", capture_output=True, timeout=DEADLINE)

    assert run().stdout == b"1 2\n2 1\n"
    refused = run("--eps", "2%")
    assert (refused.returncode, b"read twice" in refused.stderr) == (2, True)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.slow
def test_filter_memory_does_not_follow_the_input(tmp_path, rng):
    block = "".join(f"{a},{b},some text\n" for a, b in rng.random((100_000, 2)).tolist())
    peaks = []
    for copies in (2, 20):
        (tmp_path / "in").write_text(block * copies)
        source = """
            import re, sys
            from epsstream.cli import main
            assert main(["filter", sys.argv[1], "-o", "0,1", "--output", sys.argv[1]]) == 0
            print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
        """
        peaks.append(int(run_python(source, tmp_path / "in")))
    assert peaks[1] - peaks[0] < 5000
