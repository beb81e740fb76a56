"""A range says when it may be too narrow, and the command's are those of the whole file."""

import copy
import io
import re
import sys

import numpy as np
import pandas as pd
import pytest

from epsstream import StreamArchive, select
from epsstream.cli import file_ranges


def note_of(archive):
    note = archive.members.near_front().ranges().note
    assert note == copy.deepcopy(archive).members.near_front().ranges().note
    assert note in repr(archive.members.near_front().ranges())
    return note


def test_the_papers_rule_says_so_once_it_has_refused_a_near_design(feed):
    archive = StreamArchive(1)
    feed(archive, np.array([[0], [0.5], [9], [9]]), np.arange(4.0)[:, None])
    assert note_of(archive) == ""
    feed(archive, np.array([[0.1]]), np.array([[7.0]]))
    assert "give max_size" in note_of(archive)
    whole = StreamArchive(1, max_size=100)
    whole.merge(archive)
    assert (note_of(whole), whole.keeps_ends) == (note_of(archive), False)


@pytest.mark.parametrize(("options", "cause"), [({}, "payloads"), ({"delta": 0.5}, "no delta")])
def test_payload_variables_say_so_once_one_may_be_lost(options, cause):
    archive = StreamArchive(1, max_size=8, **options)
    archive.add_batch([0, 1], payloads=[{"a": 0}, {"a": 1}])
    assert note_of(archive) == ""
    archive.add_batch(np.linspace(0, 1, 9), payloads=[{"a": 0.5}] * 9)
    assert cause in note_of(archive)


@pytest.mark.parametrize(("best", "is_narrow"), [(0.5, False), (-0.5, True)])
def test_a_merge_says_so_if_it_leaves_a_thinned_end_behind(best, is_narrow):
    thinned, other = StreamArchive(1, max_size=8), StreamArchive(1, max_size=8)
    thinned.add_batch(np.linspace(0, 1, 99), np.arange(99))
    other.add(best, 3)
    other.merge(thinned)
    assert ("a merge" in note_of(other), other.keeps_ends) == (is_narrow, True)


@pytest.mark.parametrize(
    ("good", "poor", "words"),
    [
        ([0, 1, 3], [2], "but not 2"),
        ([16, 64], [8, 24, 32], "but only 16 or 64"),
        ([90, 105, 120], [], ""),
        ([1, 2, 4], [8], ""),
    ],
)
def test_a_hole_is_a_whole_number_that_was_tried(feed, command, good, poor, words):
    def holes_in(text):
        return "".join(re.findall(r"but [^,]*", text))

    archive, x = StreamArchive(max_size=8), np.array([*good, *poor], float)
    feed(archive, np.isin(x, poor)[:, None] + 1.0, x[:, None])
    for each in archive, copy.deepcopy(archive):
        assert holes_in(repr(each.members.ranges())) == words
    pd.DataFrame({"f": np.isin(x, poor) + 1, "x": x}).to_csv("runs.csv", index=False)
    for how in "--size 8", "--max-loss 1":
        summary = command(f"filter runs.csv -o f --decisions x --eps 0.1 {how}").err
        assert holes_in(summary) == words


def test_members_families_and_ranges_show_their_values():
    archive = StreamArchive(1, max_size=99, objective_names=["cost"], decision_names=["w", "kind"])
    kinds = "<b>", "\x1b"
    archive.consume({"cost": i / 20, "w": i / 2, "kind": kinds[i % 2]} for i in range(12))
    members = archive.members
    lines = repr(members).splitlines()
    assert [line.split() for line in lines[:3]] == [
        ["id", "cost", "loss", "w", "kind"],
        ["0", "0", "0", "0", "<b>"],
        ["1", "0.05", "0.05", "0.5", r"\x1b"],
    ]
    assert (lines[-2].split()[0], len(lines)) == ("...", 13)
    assert repr(members.families()).splitlines()[1].split() == [
        "0",
        "6",
        "0",
        "0",
        "to",
        "5",
        "<b>",
    ]
    for shown in members, members.families(), members.ranges():
        assert "<td>&lt;b&gt;" in shown._repr_html_()
    assert repr(members[:0]) == "<Members: 0 with 1 objectives and 2 decision variables>"


@pytest.fixture
def runs(command, rng):
    """The best row comes last, so the front leaves the early ends behind."""
    runs = pd.DataFrame({"f": np.r_[rng.integers(9, size=500), -4], "a": rng.random(501)})
    runs.to_csv("runs.csv", index=False)
    return select(runs, "f", eps=6)


@pytest.mark.parametrize("budget", [8, 50_000])
@pytest.mark.parametrize("route", ["", "--size 3", "--max-loss 1", "--delta 9"])
def test_the_commands_ranges_are_the_files(command, runs, monkeypatch, route, budget):
    monkeypatch.setattr(file_ranges, "BUDGET", budget)
    summary = command(f"filter runs.csv -o f --decisions a --eps 6 {route}").err
    assert f"a: {runs.a.min():.6g} to {runs.a.max():.6g} " in summary
    assert "narrow" not in summary


def test_a_pipe_with_too_many_rows_says_that_its_ranges_may_be_narrow(command, runs, monkeypatch):
    monkeypatch.setattr(file_ranges, "BUDGET", 8)
    with open("runs.csv", "rb") as file:
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(file))
        assert "give a file" in command("filter - -o f --decisions a --eps 6").err
