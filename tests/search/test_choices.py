"""Variables that are choices: all that the user sees has their true values."""

import enum
import itertools
import pickle
import tracemalloc
import warnings
from collections import namedtuple
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same

from epsstream import Problem, Search, StreamArchive, run_search
from epsstream._search.generators.evolve import moves
from epsstream.analysis.scene import axes_of
from epsstream.tables import Table

GENERATORS = ["uniform", "sobol", "evolve", "surrogate"]
ALLOYS = {"brass": (1.03, 4), "iron": (1.2, 2), "lead": (2, 3), "steel": (1, 1)}
AWKWARD = ["a", None, True, "007", 7.5, "=x", 'say "so", twice', "", (1, 2), "NA", "#1", "é\n"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def plate(design):
    least, width = ALLOYS[design["alloy"]]
    if design["ribs"] == 8:
        raise RuntimeError("too many ribs")
    return {"cost": least + (design["width"] - width) ** 2 + 0.1 * abs(design["ribs"] - 4)}


def plates(model=plate, **options):
    choices = {"alloy": list(ALLOYS), "ribs": range(8, 0, -2)}
    return Problem(model, {"width": 0}, 5, choices=choices, objective_names=["cost"], **options)


def searched(problem, evaluations, generator, eps=0.04, **options):
    archive = problem.archive(eps=eps, max_size=300)
    run_search(problem, archive, evaluations, generator=generator, on_error="skip", **options)
    return archive


@pytest.mark.sampled(3)
@pytest.mark.parametrize("generator", GENERATORS)
def test_a_resumed_or_parallel_search_is_the_unbroken_one(generator):
    whole, files = searched(plates(), 40, generator, 1), {"checkpoint": "a.npz", "journal": "a.csv"}
    archive = searched(plates(), 18, generator, 1, **files)
    run_search(plates(), archive, 30, generator=generator, on_error="skip", journal="a.csv")
    with ThreadPoolExecutor(2) as pool:
        assert_same(searched(plates(), 40, generator, 1, executor=pool, **files), whole)
    rows, loaded = pd.read_csv("a.csv"), StreamArchive.load("a.npz")
    assert (list(rows), len(rows)) == (["width", "alloy", "ribs", "cost", "error"], 40)
    assert set(loaded.members.ranges()["alloy"]) <= set(rows.alloy) <= set(ALLOYS)
    assert [each["cost"] for each in map(plate, loaded.members.payloads)] == [
        *whole.members.objectives
    ]
    assert {(each.x["ribs"], each.x["alloy"] in ALLOYS) for each in loaded.failures} == {(8, True)}


@pytest.mark.slow
def test_surrogate_finds_the_good_categories_and_their_ranges():
    ranges = searched(plates(), 200, "surrogate").members.near_front().ranges()
    assert (set(ranges["alloy"]), ranges["ribs"]) == ({"brass", "steel"}, (4, 4))
    assert ranges["width"] == pytest.approx((0.8, 4.1), abs=0.03)
    assert ranges["width"].status == ("open", "open")


@pytest.mark.slow
@pytest.mark.parametrize("k", [1, 2])
def test_surrogate_finds_most_good_designs_of_a_noisy_table(rng, k):
    effects, noise = rng.normal(size=(k, 4, 6)), rng.normal(0, 0.1, (6,) * 4)
    choices = dict.fromkeys("ab", "uvwxyz") | dict.fromkeys("cd", range(6))

    def model(design):
        at = tuple(list(choices[name]).index(design[name]) for name in "abcd")
        at = (*at[:3], at[3] * (design["a"] != "u"))  # d does nothing for one category
        return effects[:, range(4), at].sum(axis=1) + noise[at]

    problem, every = (
        Problem(model, choices={n: list(v) for n, v in choices.items()}),
        StreamArchive(0.6, max_size=999),
    )
    designs = [
        dict(zip("abcd", each, strict=True)) for each in itertools.product(*choices.values())
    ]
    every.add_batch(problem.evaluate(designs), payloads=designs)
    wanted = every.members.near_front().payloads
    found = searched(problem, 160, "surrogate", 0.6).members.payloads
    assert sum(design in found for design in wanted) >= 0.6 * len(wanted) > 3


@pytest.mark.sampled(3)
@pytest.mark.parametrize("generator", ["evolve", "surrogate"])
@pytest.mark.parametrize(
    "space",
    [
        {"choices": {"n": [8, 1, 2], "kind": ["a", None, True, "007"]}},
        {"lower": [0, 0], "upper": [3, 2], "integer": True, "vectorized": False},
        {"lower": [1], "upper": [12], "integer": True, "log": True, "vectorized": False},
    ],
)
def test_a_finite_space_is_used_up_once(generator, space):
    calls = []
    problem = Problem(lambda design: calls.append(repr(design)) or len(calls) % 5, **space)
    for _ in range(2):
        with pytest.warns(UserWarning, match="has had all 12"):
            archive = searched(problem, 100, generator, journal="runs.csv")
    assert len(set(calls)) == len(calls) == archive.stats.seen == 12
    with pytest.warns(UserWarning, match="has had all 12"):
        assert len(Search(problem, StreamArchive(), generator).ask(20)) == 12


@pytest.mark.parametrize("generator", ["evolve", "surrogate"])
def test_the_ranges_of_a_finite_space_that_is_used_up_are_complete(generator):
    choices = {"n": [1, 2, 3, 4, 5], "kind": ["a", "b", "c"]}
    problem = Problem(lambda d: abs(d["n"] - 3) + 5 * (d["kind"] == "c"), choices=choices)
    archive = problem.archive(eps=1, max_size=50)
    run_search(problem, archive, 14, generator=generator)
    assert "complete" not in repr(archive.members.near_front().ranges())
    run_search(problem, archive, 15, generator=generator, checkpoint="run.npz")
    for each in archive, StreamArchive.load("run.npz"):
        good = each.members.near_front()
        assert (good.ranges()["n"], good.ranges()["n"].status) == ((2, 4), ("settled",) * 2)
        assert repr(good.ranges()).count("(complete)") == 2
        assert "complete" not in repr(good.thin(2).ranges())
        assert Search(problem, each).settled


def test_a_long_journal_is_taken_in_without_comparing_every_pair(rng):
    def model(d):
        return d["u"], d["v"], 2 - d["u"] - d["v"]

    runs = pd.DataFrame(rng.random((3000, 2)), columns=["u", "v"]).assign(kind="a")
    runs["f0"], runs["f1"], runs["f2"] = model(runs)
    runs.assign(error="").to_csv("runs.csv", index=False)
    problem = Problem(model, {"u": 0, "v": 0}, {"u": 1, "v": 1}, choices={"kind": ["a", "b"]})
    tracemalloc.start()
    try:
        Search(problem, problem.archive(eps=0.02, max_size=100), "surrogate", journal="runs.csv")
        assert tracemalloc.get_traced_memory()[1] < 8 * len(runs) ** 2
    finally:
        tracemalloc.stop()


def test_evolve_prefers_no_category_for_being_listed_next(rng):
    parents = np.full((20_000, 1), 3.0)
    brood = moves.Brood(parents + 0.6, parents, parents)
    counts = np.bincount(moves.with_categories(brood, np.array([7]), rng)[:, 0].astype(int))
    assert np.ptp(np.delete(counts, 3)) < 0.2 * counts[0]


@pytest.mark.parametrize("start", ["", "kind;f0;error\r\n"])
def test_every_choice_comes_back_from_a_journal_and_a_checkpoint(start):
    problem = Problem(None, choices={"kind": AWKWARD})
    Path("runs.csv").write_text(start)
    live = Search(problem, StreamArchive(9, max_size=99), journal="runs.csv")
    designs = live.ask(len(AWKWARD))
    live.tell(designs[:-1], np.arange(len(designs) - 1) / 2)
    live.save("run.npz")
    with warnings.catch_warnings(action="error"):
        replayed = Search(problem, StreamArchive(9, max_size=99), journal="runs.csv")
    resumed = Search(pickle.loads(pickle.dumps(problem)), StreamArchive.load("run.npz"))
    assert replayed.archive.members.payloads == resumed.archive.members.payloads == (*designs[:-1],)
    assert resumed.outstanding == designs[-1:]


def test_a_journal_that_was_saved_again_or_whose_choices_have_changed():
    choices = {"on": [True, None, "007"], "size": [0.1 + 0.2, 2]}
    Path("runs.csv").write_text("on;size;f0\nTRUE;0,3;1\n;2,0;1\n007;2;1\n7;2;0\n")
    with pytest.warns(UserWarning, match="1 rows .* cannot take.*line 5|is rewritten"):
        search = Search(
            Problem(None, choices=choices), StreamArchive(max_size=9), journal="runs.csv"
        )
    found = [tuple(each.values()) for each in search.archive.members.payloads]
    assert found == [(True, 0.1 + 0.2), (None, 2), ("007", 2)]
    wider = Problem(None, choices=choices | {"on": ["new", *choices["on"]]})
    with warnings.catch_warnings(action="ignore"):
        assert Search(wider, search.archive, journal="runs.csv").archive.stats.seen == 4


def test_start_a_function_constraints_and_a_stream_go_by_name():
    def breed(problem, members, count, rng):
        return [members.payloads[0] | {"alloy": problem.choices["alloy"][0]}] * count

    problem = plates(lambda design: plate(design) | {"g0": design["ribs"] - 4}, constraints=1)
    start = [{"ribs": ribs, "alloy": "steel", "width": 4} for ribs in (4, 6)]
    search = Search(problem, StreamArchive(99, max_size=9), breed, start=start)
    designs = search.ask(2)
    assert designs == start
    assert search.tell(designs, [{"cost": 1, "g0": 0}, {"cost": 0, "g0": 2}]).infeasible == 1
    assert search.ask(1) == [start[0] | {"alloy": "brass"}]
    assert problem.violations(start).tolist() == [0, 2]
    limited = Problem(
        lambda design: 1, choices={"a": ["x", "y"]}, constraints=lambda d: d["a"] == "x"
    )
    (archive := limited.archive(max_size=9)).consume(limited.stream(9))
    assert archive.members.ranges() == {"a": ("y",)}


def test_none_and_numbers_among_categories_are_categories():
    def model(design):
        return {None: 0, 3: 0.01, 10: 5}[design["depth"]] / (design["n"] - 1)

    problem = Problem(model, {"n": 1}, 2, integer=True, choices={"depth": [None, 3, 10]})
    archive = pickle.loads(pickle.dumps(searched(problem, 6, "evolve")))
    good = archive.members.near_front()
    assert (set(good.ranges()["depth"]), len(good.families())) == ({None, 3}, 2)
    assert "missing" not in repr(good.ranges())
    assert {repr(each.x) for each in archive.failures} >= {"{'n': 1, 'depth': None}"}
    with pytest.warns(
        UserWarning, match="1 of the archive's nearly optimal members are no designs"
    ):
        Search(Problem(None, {"n": 1}, 2, choices={"depth": [None, 10]}), archive)


def test_a_range_of_levels_names_those_that_it_lacks():
    problem = Problem(lambda design: design["size"] == 32, choices={"size": [16, 32, 64, 128]})
    ranges = searched(problem, 4, "evolve").members.near_front().ranges()
    assert "16 to 128 (at the bound), none found at 32," in repr(ranges)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"choices": {"a": []}}, r"choices\['a'\] is empty"),
        ({"choices": {"a": [1, 2, 1.0]}}, "has 1.0 twice"),
        ({"choices": {"a": "xy"}}, "give a list"),
        ({"choices": {"a": [sum, lambda: 0]}}, "give it a name"),
        ({"choices": {"a": [1]}, "lower": {"a": 0}, "upper": 1}, "'a' has bounds and also choices"),
        ({"choices": {"a": [1]}, "lower": [0], "upper": [1]}, "the bounds go by name"),
        ({"choices": {"a": [1]}, "decision_names": ["b"]}, "give those in any order"),
        ({}, "give both bounds, or only choices"),
    ],
)
def test_bad_choices(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Problem(None, **options)


def test_what_is_not_a_choice_or_an_objective_is_refused():
    search = Search(plates(None), StreamArchive(), journal="runs.csv")
    with pytest.raises(ValueError, match=r"X\['alloy'\] is 'gold'; give one of \['brass'"):
        search.tell({"alloy": "gold", "ribs": 2, "width": 1}, 1)
    assert (search.evaluations, len(pd.read_csv("runs.csv"))) == (0, 0)
    with pytest.raises(ValueError, match=r"lacks 'cost'; its fields are \['price'\]"):
        searched(plates(lambda design: {"price": 1}), 5, "uniform")
    with pytest.raises(ValueError, match="would both write as '1'"):
        Search(Problem(None, choices={"a": [1, "1"]}), StreamArchive(), journal="other.csv")


class Finish(enum.Enum):
    MATT, GLOSS, SATIN = range(3)


def test_a_resumed_search_has_the_true_values_and_a_model_cannot_spoil_them():
    def model(design):
        design["layers"].append(10)
        return np.nan if design["finish"] is Finish.MATT else 1

    problem = Problem(model, choices={"finish": Finish, "layers": [[64], [32, 16]]})
    searched(problem, 4, "evolve", checkpoint="a.npz")
    archive = searched(problem, 6, "evolve", checkpoint="a.npz")
    assert {each["finish"] for each in archive.members.payloads} == {Finish.GLOSS, Finish.SATIN}
    assert [each.x["finish"] for each in archive.failures] == [Finish.MATT] * 2
    assert list(problem.choices["layers"]) == [[64], [32, 16]]


@pytest.mark.parametrize(("eps", "words"), [(0.5, "always a (found so far)"), (1, "a, b")])
def test_categories_are_open_while_any_has_no_member(eps, words):
    problem = Problem(lambda design: "ab".index(design["kind"]), choices={"kind": ["a", "b"]})
    archive = searched(problem, 9, "uniform", eps, start=[{"kind": "a"}])
    assert archive.members.near_front().ranges().rows() == [("kind", words)]


def test_choices_that_are_shown_alike_have_a_place_each_in_a_plot():
    values = [None, "none", "x" * 99 + "a", "x" * 99 + "b"]
    members = searched(Problem(lambda _: 1, choices={"kind": values}), 4, "evolve").members
    assert len(set(axes_of(members, "decision", None)[0].values)) == 4


def replayed(values, text):
    Path("runs.csv").write_text(text, "utf-8")
    problem = Problem(None, choices={"n": values}, objective_names=["cost"])
    Search(problem, archive := problem.archive(eps=99, max_size=9), journal="runs.csv")
    return [each["n"] for each in archive.members.payloads]


@pytest.mark.filterwarnings("ignore:journal .* is rewritten")
@pytest.mark.parametrize(
    ("values", "rows", "expected"),
    [
        ([10, 1000], 'n,cost\n"1,000",2.5\n10,3\n', [1000, 10]),
        ([10, 1000], "n;cost\n1.000;2,5\n10;3\n", [1000, 10]),
        ([1, 1000], "n,cost\n1.000,2.5\n", [1]),
        ([1.125, 1125], "n;cost\n1,125;2,5\n", [1.125]),
        (["béton", "bois"], "n,cost\nbe\u0301ton,2\n", ["béton"]),
        (["partial", "total"], "n,cost\npartial,2\ntotal,2\n", ["partial", "total"]),
    ],
)
def test_a_choice_as_other_programs_save_it(values, rows, expected):
    assert replayed(values, rows) == expected


def test_a_cell_that_may_be_two_choices_is_refused_and_one_that_is_none_is_quoted():
    with pytest.raises(ValueError, match=r"line 2.*'1,000' may be any of"):
        replayed([1, 1000], 'n,cost,error\n"1,000",2.5,\n')
    with pytest.warns(UserWarning, match="line 3, where 'n' is 'WAHR'"):
        assert replayed([True, False], "n,cost,error\nTRUE,1,\nWAHR,2,\n") == [True]


Level, Mode = enum.IntEnum("Level", "LOW HIGH"), enum.StrEnum("Mode", "fast safe")
Pair = namedtuple("Pair", "a b")


@pytest.mark.parametrize("file", ["journal", "checkpoint"])
@pytest.mark.parametrize(
    "values",
    [
        list(Level),
        [Level.HIGH, Mode.fast, True, 1, None],
        [frozenset("ab"), {1}, Pair(Level.LOW, 2), (3,)],
        [np.int32(1), np.float32(0.1), Fraction(1, 3)],
        [Path("a"), np.str_("b"), {"c": frozenset()}],
    ],
)
def test_a_resumed_search_gives_back_the_choices_themselves(values, file):
    problem = Problem(lambda _: 1, choices={"kind": values})
    live, resumed = (searched(problem, len(values), "evolve", **{file: "a"}) for _ in range(2))
    assert {repr(each["kind"]) for each in resumed.members.payloads} == set(map(repr, values))
    assert repr(resumed.members.ranges()["kind"]) == repr(live.members.ranges()["kind"])


@pytest.mark.filterwarnings("ignore:.*for another text")
def test_a_journal_has_the_true_text_of_its_choices_and_filter_finds_them(command):
    values = ["-O2", "=x", "'tis", "a\u200cb", "c\xa0d", "c d", "e  f"]
    problem = Problem(lambda _: 1, choices={"opt": values})
    searched(problem, len(values), "evolve", journal="runs.csv")
    assert set(pd.read_csv("runs.csv").opt) == {"'-O2", "'=x", *values[2:]}
    for value in values:
        runs = Table("runs.csv", "f0", decisions="opt", where=f'opt=="{value}"')
        assert [each.payload["labels"] for each in runs if not each.violation] == [[value]]
    assert command("filter runs.csv -o f0 --where opt==-O2").out == b"opt,f0,error\n'-O2,1.0,\n"


def test_choices_as_earlier_releases_wrote_them():
    values = ["-O2", "'=x", "a\u200cb", "c\xa0d", "\t=y", "e  f"]
    cells = ["'-O2", "'=x", "a b", "c d", "'=y", "e f"]
    assert replayed(values, "n,cost,error\n" + "".join(f"{c},1,\n" for c in cells)) == values
    with pytest.raises(ValueError, match="'a b' may be any of"):
        replayed(["a\u200cb", "a\xa0b"], "n,cost,error\na b,1,\n")


def test_a_rewritten_table_has_its_choices_as_the_later_rows_will():
    with pytest.warns(UserWarning, match="is rewritten"):
        assert replayed(["-O2", "'-O2"], "n,cost\n-O2,1\n''-O2,1\n") == ["-O2", "'-O2"]
    assert list(pd.read_csv("runs.csv").n) == ["'-O2", "''-O2"]
