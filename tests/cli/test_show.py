import csv
import io
import sys
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from commands import field

from epsstream import StreamArchive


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


def test_control_characters_reach_neither_a_terminal_nor_a_picture(command, monkeypatch):
    archive = StreamArchive(objective_names=["a\x1b[2J", "b\0"])
    archive.add([1, 2], payload="c\x1b]0;\0")
    archive.save("run.npz")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    out = command("show run.npz --csv --plot run.svg").out
    assert out.splitlines() == [rb"id,a\x1b[2J,b\x00,payload", rb"0,1.0,2.0,c\x1b]0;\x00"]
    assert ElementTree.parse("run.svg").getroot().tag.endswith("svg")


@pytest.mark.parametrize(
    ("payload", "text"),
    [
        (Path("7.txt"), "7.txt"),
        (Decimal("-1.10"), "-1.10"),
        (Fraction(-1, 3), "'-1/3"),
        ({"a": [Decimal(1), (Path("b"), np.int8(2))]}, '{"a": ["1", ["b", 2]]}'),
        ({(1, 2): None, Path("a"): 1, 3: 2}, '{"[1, 2]": null, "a": 1, "3": 2}'),
        ({"weights": np.ones(2)}, '{"weights": [1.0, 1.0]}'),
        ("\ud800", "?"),
    ],
)
def test_any_saved_payload_is_shown(command, payload, text):
    archive = StreamArchive()
    archive.add([1, 2], payload=payload)
    archive.save("run.npz")
    views = " --report run.html --plot run.svg" * ("weights" in text)
    status, out, _ = command(f"show run.npz --csv{views}")
    assert (status, list(csv.reader(io.StringIO(out.decode())))[1][-1]) == (0, text)
