import csv
import io
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same, run_python

from epsstream import StreamArchive, problems

EPSSTREAM = [sys.executable, "-m", "epsstream"]
RUNS = b'name,cost,yield\r\n"a, b",1.0, 5\r\nc,2,4\r\n# note\r\nd,,9\r\ncaf\xe9,3e0,8.50\r\n'


def field(text, label):
    return re.search(rf"^{label}  +(.*)$", text, re.MULTILINE)[1]


@pytest.fixture
def runs(tmp_path):
    (tmp_path / "runs.csv").write_bytes(RUNS)


@pytest.mark.parametrize("name", problems.__all__)
def test_demo(command, name):
    status, out, err = command(f"demo {name} --points 2e3 --seed 4 --eps 1 --delta 0.5")
    problem = getattr(problems, name)()
    expected = problem.archive(eps=1, delta=0.5)
    expected.consume(problem.stream(2000, seed=4))
    assert status == 0
    assert field(out.decode(), "points seen").startswith("2,000")
    assert field(out.decode(), "members").startswith(f"{len(expected):,} (")
    assert "points per second" in out.decode()
    assert "100%" in err


def test_demo_resumes_with_workers(command):
    options = "demo rudolph --generator evolve -q --checkpoint"
    command(f"{options} whole.npz --points 900")
    command(f"{options} parts.npz --points 500")
    assert (
        b"500 from the checkpoint" in command(f"{options} parts.npz --points 900 --workers 2").out
    )
    assert_same(StreamArchive.load("parts.npz"), StreamArchive.load("whole.npz"))


def test_show_exports_exact_numbers_and_inert_text(command):
    archive = StreamArchive(1, objective_names=["=cost\x1b[2J", "b"], maximize=[False, True])
    archive.add_batch([[9, -2], [0.1 + 0.2, 1], [-5, -5]], payloads=[0, "=1+1", {"é": np.ones(1)}])
    archive.save("run.npz")
    summary = command("show run.npz --csv out.csv").out.decode()
    assert field(summary, "objectives") == r"=cost\x1b[2J (min), b (max)"
    assert (field(summary, "seen"), field(summary, "evicted")) == ("3", "1")
    exported = command("show run.npz --csv").out
    assert exported == Path("out.csv").read_bytes()
    assert list(csv.reader(io.StringIO(exported.decode()))) == [
        ["id", "'=cost\x1b[2J", "b", "payload"],
        ["1", "0.30000000000000004", "1.0", "'=1+1"],
        ["2", "-5.0", "-5.0", '{"é": [1.0]}'],
    ]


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


@pytest.mark.usefixtures("runs")
@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("filter runs.csv -o 1,2 --strict", "runs.csv, line 5, column 1 ('cost')"),
        ("filter runs.csv -o 1,2 --eps 1,2,3", "--eps 1,2,3 has 3 values but there are 2"),
        ("filter runs.csv -o 1,2 --eps -1", "'-1' is not a tolerance"),
        ("filter runs.csv -o 1 --maximize 2", "which is not an objective"),
        ("filter runs.csv -o 1 --exclusion both --delta-x 1", "needs --decisions"),
        ("filter runs.csv -o 1 --delta-x 1", "--exclusion is objective"),
        ("filter runs.csv -o 1 --checkpoint runs.csv", "also an input"),
        ("filter runs.csv -o 1 --output no/where", "no/where: No such file"),
        ("filter runs.csv -o 1 --plot x.doc", "end the name with .png"),
        ("filter runs.csv -o 1 --encoding klingon", "encoding is 'klingon'"),
        ("filter runs.csv missing.csv -o 1", "missing.csv: No such file"),
        ("show runs.csv", "not an epsstream checkpoint"),
        ("demo truss --points 1.5", "not a whole number"),
        ("demo truss --eps 2%", "percentages need a file"),
        ("demo truss --checkpoint runs.csv", "not an epsstream checkpoint"),
    ],
)
def test_errors(command, words, message):
    status, out, err = command(words)
    assert (status, out) == (2, b"")
    assert message in err
    assert Path("runs.csv").read_bytes() == RUNS


@pytest.mark.usefixtures("runs")
def test_every_command_plots(command):
    command("demo ssw --points 500 --checkpoint run.npz --plot demo.png")
    command("show run.npz --plot show.pdf")
    command("filter runs.csv -o 1,2 --plot filter.svg")
    assert Path("demo.png").read_bytes().startswith(b"\x89PNG")
    assert Path("show.pdf").read_bytes().startswith(b"%PDF")
    assert "yield" in Path("filter.svg").read_text()


def test_standard_input():
    def run(*options):
        words = [*EPSSTREAM, "filter", "-", *options]
        return subprocess.run(words, input=b"1 2\n2 3\n2 1", capture_output=True)

    assert run().stdout == b"1 2\n2 1\n"
    refused = run("--eps", "2%")
    assert (refused.returncode, b"read twice" in refused.stderr) == (2, True)


def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    words = [*EPSSTREAM, "filter", "-"]
    done = subprocess.run(words, input=b"1 2\n", stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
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
