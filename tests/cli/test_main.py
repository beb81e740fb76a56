import os
import subprocess
from pathlib import Path

import pytest
from commands import EPSSTREAM, RUNS
from helpers import DEADLINE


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
        ("filter runs.csv missing.csv -o 1", "error: missing.csv: "),
        ("filter runs.csv -o 1 --rel-eps 2", "write two percent as 2% or 0.02"),
        ("filter runs.csv -o 1 --size 0", "--size is 0"),
        ("filter runs.csv -o 1 --size 5 --exclusion none", "with --size, choose objective or both"),
        ("demo truss --size 5", "--size is 5; give at least 8"),
        ("filter runs.csv -o 1 --report runs.csv", "already in use"),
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
@pytest.mark.slow
def test_every_command_plots(command):
    command("demo ssw --points 500 --checkpoint run.npz --plot demo.png --report demo.html")
    command("show run.npz --plot show.pdf --color family --log --report show.html")
    command("filter runs.csv -o 1,2 --plot filter.svg")
    assert Path("demo.png").read_bytes().startswith(b"\x89PNG")
    assert Path("show.pdf").read_bytes().startswith(b"%PDF")
    assert all("Plotly" in Path(f"{name}.html").read_text("utf-8") for name in ("demo", "show"))
    assert "yield" in Path("filter.svg").read_text("utf-8")


@pytest.mark.slow
def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    words = [*EPSSTREAM, "filter", "-"]
    done = subprocess.run(
        words, input=b"1 2\n", stdout=writer, stderr=subprocess.PIPE, timeout=DEADLINE
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")
