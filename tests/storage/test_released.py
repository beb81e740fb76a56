"""What released versions saved must keep opening."""

import copy
import pickle
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_same, run_python

from epsstream import (
    Point,
    Problem,
    Search,
    Stats,
    StreamArchive,
    analysis,
    losses,
    problems,
    run_search,
    select,
)
from epsstream._core.saving import state_of
from epsstream.integrations import watch
from epsstream.tables import Table

FIXTURES = Path(__file__).parent.with_name("fixtures")


def test_format_1_still_opens():
    for archive in (
        StreamArchive.load(FIXTURES / "format_1.npz"),
        pickle.loads((FIXTURES / "format_1.pickle").read_bytes()),
    ):
        assert (archive.stats.seen, archive.stats.infeasible) == (42, 1)
        assert archive.members.ids[0] == 1
        assert archive.members.objectives[0].tolist() == [0, 1]
        assert repr(archive.members.payloads[0]) == repr({"tag": ("é", np.float32(0.5))})
        assert archive.members.objective_names == ("volume", "displacement")
        assert run_search(problems.truss(), archive, 50, generator="evolve").seen == 52


def test_format_2_still_opens():
    archive, truss = StreamArchive.load(FIXTURES / "format_2.npz"), problems.truss()
    assert archive.stats == Stats(96, 40, 30, 56)
    assert archive.members.ids.tolist() == [8, 47, 52, 60, 61, 66, 73, 84, 88, 92]
    assert archive.spacing.tolist() == [102.16199344981554, 0.0017296107064114778]
    assert (archive.max_size, archive.front_is_exact, len(archive.history)) == (10, False, 4)
    np.testing.assert_allclose(
        archive.members.objectives, truss.evaluate(archive.members.decisions)
    )
    search = Search(truss, archive, seed=3)
    designs = np.r_[search.outstanding, search.ask(5)]
    search.tell(designs, truss.evaluate(designs))
    assert (archive.stats.seen, len(search.outstanding)) == (103, 0)


@pytest.fixture
def pickled():
    return pickle.loads((FIXTURES / "format_1_objects.pickle").read_bytes())


def test_released_pickles_of_an_archive_and_its_parts_load(pickled):
    archive = pickled["archive"]
    assert archive.stats == pickled["stats"] == Stats(6, 3, 0, 1, 1, 1)
    for members in (archive.members, pickled["members"]):
        assert members.objectives.tolist() == [[0, 1], [4, 9], [0.5, 0.75]]
        assert members.payloads == ("a", {"b": (1, 2)}, None)
        assert members.front().decisions.tolist() == [[1], [2]]
    assert archive.note == "kept"
    assert [archive.add([0, 1], x) for x in ([1.25], [1.5])] == [False, True]
    assert pickled["point"] == Point([1, 2], [3], "p", 0.5)


def test_released_pickles_of_problems_load(pickled):
    fresh = problems.truss(), problems.knapsack(items=4), problems.tanaka()
    for name, problem in zip(("problem", "knapsack", "tanaka"), fresh, strict=True):
        archives = pickled[name].archive(), problem.archive()
        run_search(pickled[name], archives[0], 200)
        run_search(problem, archives[1], 200)
        assert_same(*archives)


def test_released_searches_resume(pickled):
    truss = problems.truss()
    archive = StreamArchive.load(FIXTURES / "format_1_sobol_search.npz")
    assert run_search(truss, archive, 400, generator="sobol", seed=3) == Stats(400, 58, 19, 342)
    evolved = pickled["search"]
    assert evolved.stats == Stats(50, 29, 13, 21)
    assert run_search(truss, evolved, 200, generator="evolve", seed=3).seen == 200


def test_format_1_says_that_the_front_is_exact_only_if_that_is_certain():
    assert not StreamArchive.load(FIXTURES / "format_1_sobol_search.npz").front_is_exact


def test_members_pickled_without_a_tolerance_say_so(pickled):
    with pytest.raises(ValueError, match="take them from it again"):
        pickled["members"].near_front()
    assert pickled["archive"].members.loss.tolist() == [0, 0, 0.5]


def test_format_2_has_the_ends_of_its_members_and_says_that_others_may_be_lost():
    truss = problems.truss()
    for archive in (
        StreamArchive.load(FIXTURES / "format_2.npz"),
        pickle.loads((FIXTURES / "format_2.pickle").read_bytes()),
    ):
        good = archive.members.near_front()
        assert not archive.keeps_ends
        assert "may be too narrow" in repr(good.ranges())
        assert not archive.add(good.objectives[0], good.decisions[0])
        assert archive.add(good.objectives[0], good.decisions[0] + [9, 0, 0, 0])
        before = archive.stats.seen - Search(truss, archive).evaluations
        assert run_search(truss, archive, 200, generator="evolve", seed=3).seen == before + 200


def test_format_3_still_opens():
    archive = StreamArchive.load(FIXTURES / "format_3.npz")
    span = archive.members.near_front().ranges()["x0"]
    assert (span.status, archive.keeps_ends) == (("settled", "bound"), True)
    assert span == pytest.approx((0.6, 1), abs=0.01)
    problem = Problem(lambda X: ((X[:, 0] - 0.9) ** 2, X[:, 0] - 2), [0], [1], constraints=1)
    assert Search(problem, archive).settled
    assert run_search(problem, archive, 50, generator="surrogate", start=[0.25]).seen == 50


def test_format_3s_notes_become_the_description_of_the_variables():
    saved = pickle.loads((FIXTURES / "format_3.pickle").read_bytes())
    for members in saved["archive"].members, saved["members"]:
        ranges = members.ranges()
        assert set(ranges["x0"]) == {"a", "b"}
        assert ranges["x1"].share == pytest.approx((ranges["x1"][1] - ranges["x1"][0]) / 19)
        assert ranges.note == ""
    assert "kept fewer designs" in saved["payloads"].members.ranges().note
    assert saved["payloads"].add(0, payload={"params": {"depth": 99}})


def test_format_4_still_opens():
    archive = StreamArchive.load(FIXTURES / "format_4.npz")
    ranges = archive.members.ranges()
    assert (ranges, ranges["width"].share) == ({"width": (2, 3), "alloy": ("steel", "brass")}, 0.25)
    added = [archive.add({"cost": 1, "width": 3, "alloy": each}) for each in ("brass", "steel")]
    assert added == [False, True]


def test_format_4_knows_its_cover_only_if_it_had_not_thinned():
    assert StreamArchive.load(FIXTURES / "format_4.npz").cover_radius.tolist() == [0]
    archive = StreamArchive.load(FIXTURES / "format_4_thinned.npz")
    assert archive.members.decisions[[0, -1], 0].tolist() == [0, 1]
    archive.add_batch([[x, 0.99 - x] for x in np.linspace(0, 1, 30)], np.zeros((30, 1)))
    assert np.isnan(pickle.loads(pickle.dumps(archive)).cover_radius).all()


BOWL = Problem(lambda X: 1 + (X[:, 0] - 1) ** 2 + 4 * X[:, 1] ** 2, [-2, -2], [2, 2])


def saved_search(archive):
    return state_of(archive).search


def stopped_search(generator, folder):
    """Its checkpoint has 24 evaluations, and its journal 30."""
    journal = shutil.copy(FIXTURES / f"format_4_{generator}.csv", folder)
    return StreamArchive.load(FIXTURES / f"format_4_{generator}.npz"), Path(journal)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("generator", ["evolve", "surrogate"])
def test_a_search_that_was_stopped_in_the_middle_goes_on_with_its_memory(generator, tmp_path):
    archive, journal = stopped_search(generator, tmp_path)
    rows, saved = journal.read_text("utf-8"), saved_search(archive)
    assert run_search(BOWL, archive, 40, generator=generator, journal=journal).seen == 40
    assert journal.read_text("utf-8").startswith(rows)
    assert len(set(journal.read_text("utf-8").splitlines())) == 41
    # If this fails, the generator needs a new memory_version, and a migration or a new fixture.
    fresh = BOWL.archive(rel_eps=0.1, max_size=20)
    run_search(BOWL, fresh, 24, generator=generator)
    assert saved_search(fresh).values["memory_version"] == saved.values["memory_version"]
    assert {name for name in saved_search(fresh).arrays if name.startswith("memory")} <= {
        "memory settled ends",
        "memory tested",  # without it, the ends' anchors are tested anew
        *saved.arrays,
    }


@pytest.mark.parametrize("has_journal", [False, True])
@pytest.mark.parametrize(
    ("generator", "lost"), [("evolve", "scores"), ("surrogate", "goal radius"), ("surrogate", None)]
)
def test_a_memory_that_cannot_be_used_is_learnt_again(generator, lost, has_journal, tmp_path):
    archive, journal = stopped_search(generator, tmp_path)
    saved = saved_search(archive)
    saved.arrays.pop(f"memory {lost}", None)
    saved.values["memory_version"] = 1 if lost else 99
    options = {"generator": generator, "journal": journal if has_journal else None}
    with pytest.warns(UserWarning, match=f"again from the {'journal' if has_journal else 'memb'}"):
        run_search(BOWL, archive, 60, **options)
    with warnings.catch_warnings(action="error"):
        assert run_search(BOWL, copy.deepcopy(archive), 70, **options).seen == 70
    assert lost is None or f"memory {lost}" in saved_search(archive).arrays


@pytest.mark.parametrize("module", ["search.state", "checkpoint.search_state"])
def test_pickles_of_a_searchs_history_load(module):
    assert (
        pickle.loads(f"cepsstream.{module}\nProgress\n(I1\nF2\nI3\nI4\ntR.".encode()).members == 4
    )


PLATE = Problem(
    lambda design: {"brass": 1.03, "iron": 2, "steel": 1}[design["alloy"]] + design["width"] ** 2,
    {"width": -1},
    {"width": 1},
    choices={"alloy": ["brass", "iron", "steel"], "ribs": [2, 4]},
)


@pytest.mark.filterwarnings("error")
def test_format_5_still_opens_in_the_middle_of_a_search_over_choices():
    archive = StreamArchive.load(FIXTURES / "format_5.npz")
    saved, fresh = saved_search(archive), PLATE.archive(eps=0.3, max_size=12)
    assert (archive.stats.seen, archive.attrs) == (60, {"folder": Path("plates")})
    assert 0 < archive.cover_radius[0] < 0.3
    assert set(archive.members.near_front().ranges()["alloy"]) == {"brass", "steel"}
    run_search(PLATE, fresh, 60, generator="surrogate")
    assert saved_search(fresh).values["memory_version"] == saved.values["memory_version"]
    assert run_search(PLATE, archive, 70, generator="surrogate").seen == 70


def test_format_6_still_opens_and_takes_its_function_back():
    path = FIXTURES / "format_6.npz"
    archive = StreamArchive.load(path, distance=lambda a, b: abs(len(a.payload) - len(b.payload)))
    assert archive.members.payloads == StreamArchive.load(path).members.payloads
    assert archive.members.payloads == ("a", "aaa", "aaaaa")
    assert "greatest loss" in archive.members.ranges().note
    points = (4, "a" * 20), (2.5, "aaaa"), (0.5, "aaaa"), (3.5, "a" * 20)
    assert [archive.add(f, [0], payload=word) for f, word in points] == [False, False, True, True]
    assert archive.members.payloads == ("a", "aaaa", "a" * 20)


@pytest.fixture
def unpickled():
    """Loads one of the pickles of every public type that the release of format 5 made."""
    pickles = pickle.loads((FIXTURES / "format_5_objects.pickle").read_bytes())
    return lambda name: pickle.loads(pickles[name])


def test_an_archive_and_all_that_it_gives_load_from_format_5s_pickles(unpickled):
    archive = unpickled("archive")
    assert (archive.stats, archive.attrs) == (unpickled("stats"), {"round": 3})
    assert unpickled("stats") == Stats(seen=4, admitted=3, refused=1)
    assert unpickled("point") == Point([1, 2], [3], "p", 0.5)
    assert unpickled("member").payload == {"cost": 1, "width": 2, "alloy": "steel"}
    assert repr(unpickled("members")) == repr(archive.members)
    assert repr(unpickled("ranges")) == repr(archive.members.ranges())
    assert repr(unpickled("families")) == repr(archive.members.families())
    assert (unpickled("span"), unpickled("span").share) == ((2, 3), 0.5)
    assert unpickled("rows").payloads[1] == {"file": "r.csv", "line": 3, "text": "2,1\n"}


@pytest.mark.parametrize("name", ["tanaka", "rudolph", "ssw", "truss", "knapsack"])
def test_the_papers_problems_load_from_format_5s_pickles(unpickled, name):
    fresh = problems.knapsack(items=4) if name == "knapsack" else getattr(problems, name)()
    archives = unpickled(name).archive(), fresh.archive()
    run_search(unpickled(name), archives[0], 50)
    run_search(fresh, archives[1], 50)
    assert_same(*archives)


def test_a_search_loads_from_format_5s_pickle_and_goes_on(unpickled):
    search = unpickled("search")
    assert unpickled("problem").choices == {"alloy": ("steel", "brass", None), "ribs": (2, 4)}
    assert search.history == unpickled("history") == ((22, np.inf, 8, 8),)
    assert search.failures == unpickled("failures")
    assert search.failures[0].x == {"width": 3, "alloy": None, "ribs": 2}
    assert repr(search.archive.members.near_front().ranges()) == repr(unpickled("choices"))
    assert search.tell(search.outstanding, [3.4, 2.2]).seen == 24
    assert search.outstanding == []


def test_an_audit_loads_from_format_5s_pickle(unpickled):
    report = unpickled("report")
    assert isinstance(report, analysis.AuditReport)
    assert report
    assert report["origin"] == unpickled("check")


def test_functions_that_were_pickled_by_name_load(unpickled):
    names = [select, losses, run_search, Search, Table, analysis.audit, watch]
    assert unpickled("functions") == names
    with pytest.raises(RuntimeError, match="another process"):
        unpickled("watched")([1])


def test_a_table_that_had_been_read_loads_from_format_5s_pickle(unpickled, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("r.csv").write_text("a,b\n1,2\n2,1\n")
    assert [point.f.tolist() for point in unpickled("table")] == [[1, 2], [2, 1]]


@pytest.mark.parametrize("library", ["pymoo", "optuna", "platypus"])
def test_the_hooks_load_from_format_5s_pickles(unpickled, library):
    pytest.importorskip(library)
    assert unpickled(library).archive.add([1, 2])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["stats", "ranges", "history", "search", "functions"])
def test_a_pickle_loads_before_the_package_is_imported(name):
    source = """
        import pickle, sys
        with open(sys.argv[1], "rb") as file:
            print(repr(pickle.loads(pickle.load(file)[sys.argv[2]])))
    """
    assert run_python(source, FIXTURES / "format_5_objects.pickle", name).strip()
