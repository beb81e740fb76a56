"""A journal has every finished evaluation, and none in it is paid for again."""

import errno
import gzip
import itertools
import os
import subprocess
import textwrap
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from helpers import DEADLINE, assert_same, python_command, run_python, started, wait_until

from epsstream import Problem, Search, StreamArchive, run_search, select
from epsstream._search.journal.appending import Appender
from epsstream._search.worker import Options, evaluate

pytestmark = pytest.mark.filterwarnings("ignore:journal .* (is rewritten|has no line end)")

GENERATORS = ["uniform", "sobol", "evolve", "surrogate"]
NAMES = {"objective_names": ["cost"], "decision_names": ["a", "b"]}
MODEL = """
def model(x):
    if 0.3 < x[1] < 0.5:
        raise RuntimeError('=the mesh, "coarse",\\nfailed')
    return 1 + (x[0] - 1) ** 2 + 4 * x[1] ** 2, x[0] - 1.1
"""
exec(MODEL)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def paid():
    return []


@pytest.fixture
def search(paid):
    def run(evaluations, rel_eps=0.1, limits=None, archive=None, upper=2, **options):
        def counted(x):
            paid.append(tuple(x))
            return globals()["model"](x)

        problem = Problem(
            counted, [-2, -2], upper, constraints=1, limits=limits, vectorized=False, **NAMES
        )
        archive = problem.archive(rel_eps=rel_eps, max_size=500) if archive is None else archive
        options = {"journal": "runs.csv", "on_error": "skip"} | options
        run_search(problem, archive, evaluations, **options)
        return archive

    return run


def table(**options):
    def exactly(cell):
        return float(cell.replace(",", ".") or "nan")

    numbers = dict.fromkeys(["a", "b", "cost", "g0"], exactly)
    return pd.read_csv("runs.csv", converters=numbers, **options)


@pytest.mark.sampled(3)
@pytest.mark.parametrize("threads", [0, 2])
@pytest.mark.parametrize("generator", GENERATORS)
def test_every_evaluation_is_written_and_none_is_repeated(search, paid, generator, threads):
    with ThreadPoolExecutor(2) as pool:
        first = search(50, generator=generator, executor=pool if threads else None)
    rows = table()
    assert list(rows) == ["a", "b", "cost", "g0", "error"]
    assert sorted(zip(rows.a, rows.b, strict=True)) == sorted(paid)
    assert (rows.cost.isna() == rows.error.notna()).all()
    assert (rows.g0 == rows.a - 1.1).sum() == 50 - first.stats.invalid
    assert_same(search(50, generator=generator), first)
    wider = search(50, rel_eps=0.9, limits=[1.5], generator=generator).members.near_front()
    good = select(rows.query("g0 <= 0 and cost <= 1.5"), "cost", rel_eps=0.9)
    assert (sorted(wider.objectives[:, 0]), len(paid)) == (sorted(good.cost), 50)
    assert search(70, rel_eps=0.5, generator=generator).stats.seen == len(set(paid)) == len(paid)
    assert_same(search(50, generator=generator, journal=None), first)


def test_an_errors_text_stays_text_and_comes_back(search):
    search(2, start=[[0, 0.4], [0, 0]])
    assert table().error[0] == 'RuntimeError: =the mesh, "coarse", failed'
    assert search(2).failures[0].message == table().error[0]
    formula = type("=1+1", (Exception,), {})
    problem = Problem(mock.Mock(side_effect=[formula, 1]), [0], [1], vectorized=False)
    run_search(problem, StreamArchive(), 2, start=[[1], [0]], journal="a.csv", on_error="skip")
    assert Path("a.csv").read_text("utf-8") == "x0,f0,error\n1.0,,'=1+1:\n0.0,1.0,\n"


def test_a_result_is_written_while_an_earlier_design_is_out_and_after_the_search():
    has_begun, release = threading.Event(), threading.Event()

    def uneven(x):
        if x[0] == 0:
            has_begun.set()
        assert x[0] > 0 or release.wait(DEADLINE)
        return x[0]

    def interrupt(_, timeout, *__):
        if not timeout:  # the search is stopping
            return
        wait_until(lambda: has_begun.is_set() and table().x0.tolist() == [1])
        raise KeyboardInterrupt

    problem = Problem(uneven, [0], [1], vectorized=False)
    with ThreadPoolExecutor(2) as pool:
        options = {"start": [[0], [1]], "executor": pool, "journal": "runs.csv"}
        with mock.patch("epsstream._search.pipeline.wait", interrupt), suppress(KeyboardInterrupt):
            run_search(problem, StreamArchive(), 2, **options)
        release.set()
    assert table().x0.tolist() == [1, 0]


def test_a_vectorised_model_with_no_names_and_a_constraint_function():
    problem = Problem(lambda X: X, [0, 0], 1, constraints=lambda X: X - 0.9)
    archives = StreamArchive(0.1), StreamArchive(0.1)
    for archive in archives:
        run_search(problem, archive, 3000, journal="runs.csv")
    assert (list(table()), len(table())) == (["x0", "x1", "f0", "f1", "g0", "g1", "error"], 3000)
    assert_same(*archives)


def test_an_archive_takes_only_the_rows_that_it_has_not_seen(search):
    archive = search(20)
    search(30)
    assert search(5, archive=archive, generator="evolve").stats.seen == len(table()) == 30
    table().sort_values("a").to_csv("runs.csv", index=False)
    search(40)
    Path("runs.csv").write_text("".join(Path("runs.csv").read_text("utf-8").splitlines(True)[::2]))
    with pytest.raises(ValueError, match="no longer starts with the 30 rows"):
        search(50, archive=archive, generator="evolve")


SAVES = {
    "semicolons": {"sep": ";", "decimal": ",", "lineterminator": "\r\n"},
    "a mark and tabs": {"sep": "\t", "encoding": "utf-8-sig"},
    "rounded": {"float_format": "%.10g", "quoting": 1},
    "reordered": {"columns": ["error", "g0", "b", "cost", "a"]},
    "without errors": {"columns": ["a", "b", "cost", "g0"]},
}


@pytest.mark.sampled(3)
@pytest.mark.parametrize("checkpoint", [None, "run.npz"])
@pytest.mark.parametrize("how", SAVES)
def test_a_file_that_a_spreadsheet_has_saved_goes_on(search, paid, how, checkpoint):
    search(40, checkpoint=checkpoint)
    table().to_csv("runs.csv", index=False, **SAVES[how])
    Path("runs.csv").write_bytes(Path("runs.csv").read_bytes().rstrip(b"\r\n"))
    archive = search(50, checkpoint=checkpoint)
    rows = table(**{key: SAVES[how][key] for key in ("sep", "decimal") if key in SAVES[how]})
    np.testing.assert_allclose(rows[["a", "b"]], paid)
    assert archive.stats == search(50, journal=None).stats


def test_a_table_of_earlier_runs_is_a_warm_start(search, paid):
    Path("runs.csv").write_bytes(b'who,b,cost,a,g0\n"me,\nmyself",0,1,1,-0.1\nyou,0,1,5,-1\n')
    with pytest.warns(UserWarning, match="1 rows .* outside the problem's bounds"):
        archive = search(4, generator="surrogate", start=[[1, 0], [0, 0]])
    assert (archive.members.decisions.tolist(), len(paid), paid[0]) == ([[1, 0]], 2, (0, 0))
    assert table().who.fillna("").tolist() == ["me,\nmyself", "you", "", ""]


def test_a_sorted_file_with_holes_repeats_no_design(search, paid):
    search(30)
    table().drop([25, 27]).sort_values("a").to_csv("runs.csv", index=False, float_format="%.12g")
    search(40)
    assert len(set(paid)) == len(paid) == 42


@pytest.mark.slow
def test_a_line_is_dropped_wherever_it_was_torn(search, paid):
    search(2, start=[[0.25, 0], [0.5, 0.4]])
    whole = Path("runs.csv").read_bytes()
    for length in range(len(whole)):
        Path("runs.csv").write_bytes(whole[:length])
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            search(2, start=[[0.25, 0], [0.5, 0.4]])
        last = whole[:length].rpartition(b"\n")[2].decode()
        is_cut = len(last) > 0 and (last.count(",") < 4 or last.count('"') % 2 or length <= 17)
        assert [str(each.message).endswith(last) for each in caught] == [True] * is_cut
        assert table()[["a", "b", "cost"]].fillna(0).values.tolist() == [
            [0.25, 0, 1.5625],
            [0.5, 0.4, 0],
        ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"name,price\nbolt,2\n", r"lacks the columns \['a', 'b', 'cost', 'g0'\].*'price'"),
        (b"a,b,cost\n1,1,1\n1,", r"lacks the columns \['g0'\]"),
        (b"a,b,cost,g0\n1,1,1,0\n1,x,1,0\n", "line 3.*'x' is not a number"),
        (b"a,b,cost,g0\n1,1,1,0\n1,,1,0\n", "line 3.*no finite value"),
        (b"a,a,b,cost,g0\n1,1,1,1,0\n", "two columns 'a'"),
        (b'{"a": 1, "b": 1, "cost": 1, "g0": 0}\n', "save it as CSV"),
        (gzip.compress(b"a,b,cost,g0,error\n1,1,1,0,\n", mtime=0), "save it as CSV"),
        (b"a,b,cost,g0\n1,1,1,0\na,b,cost,g0,n\n" + b"1,1,1,0,x\n" * 3, "rows above its header"),
        (b"name,a,b,cost,g0\nx,1,1,1,0\nmean,1,1,1,0\n", "may be a design, or sum up"),
    ],
)
def test_a_file_that_does_not_fit_is_left_alone(search, paid, content, message):
    Path("runs.csv").write_bytes(content)
    archive = StreamArchive()
    with pytest.raises(ValueError, match=message):
        search(9, archive=archive)
    assert (Path("runs.csv").read_bytes(), paid, archive.stats.seen) == (content, [], 0)
    assert os.listdir() == ["runs.csv"]


def test_two_searches_cannot_share_one(search):
    with pytest.raises(OSError, match=r"journal .*runs\.csv is in use"):
        search(9, callback=lambda _: search(9))
    first, second = (Search(Problem(None, [0], [1]), StreamArchive(), journal="a") for _ in "12")
    second.tell([0.5], 1)
    with pytest.raises(OSError, match="changed by another search"):
        first.tell([0.25], 1)
    assert first.evaluations == 0


def test_ask_and_tell_recovers_what_came_after_its_last_save():
    problem, options = Problem(None, [0], [1]), {"journal": "runs.csv", "on_error": "skip"}
    search = Search(problem, StreamArchive(9, max_size=9), "sobol", **options)
    X = search.ask(4)
    search.tell(X[0], np.nan)
    search.tell(X[1], [1, 2])
    search.save("run.npz")
    search.tell(X[2], [2, 1], constraints=[-1, -2])
    resumed = Search(problem, StreamArchive.load("run.npz"), **options)
    assert_same(resumed.archive, search.archive)
    assert (resumed.outstanding, resumed.ask(1)) == (X[3:], search.ask(1))
    assert_same(Search(problem, StreamArchive(9, max_size=9), **options).archive, search.archive)
    assert list(table()) == ["x0", "f0", "f1", "g0", "g1", "error"]


def test_bookmarks_tell_another_journal_from_a_moved_one_and_from_an_edited_copy(search):
    os.mkdir("other")
    search(30, seed=1, journal="other/runs.csv")
    archive = search(40)
    os.rename("runs.csv", "moved.csv")
    assert search(0, archive=archive, journal="moved.csv").stats.seen == 40
    assert search(0, archive=archive, journal="other/runs.csv").stats.seen == 70
    header, *rows = Path("moved.csv").read_text("utf-8").splitlines(True)
    for edited in rows[:-3], rows[::2], sorted(rows)[1:]:
        Path("copy.csv").write_text("".join([header, *edited]))
        with pytest.raises(ValueError, match="repeats rows that this archive has from"):
            search(0, archive=archive, journal="copy.csv")
    assert archive.stats.seen == 70


def test_the_same_designs_with_other_results_are_another_journal():
    for offset in 0, 1:
        problem = Problem(lambda X, offset=offset: X[:, 0] + offset, [0], [1])
        run_search(problem, StreamArchive(), 20, journal=f"{offset}.csv")
    archive = StreamArchive()
    assert [run_search(problem, archive, 0, journal=f"{n}.csv").seen for n in "01"] == [20, 40]


def test_narrower_bounds_move_no_design():
    for lower, evaluations in (1e-12, 60), (1e-8, 0):
        problem = Problem(lambda X: np.log10(X[:, 0]), [lower], [1], log=True)
        archive = problem.archive(eps=99, max_size=100)
        with warnings.catch_warnings(action="ignore"):
            run_search(problem, archive, evaluations, journal="runs.csv")
    assert 0 < archive.stats.infeasible == (table().x0 < 1e-8).sum()
    assert archive.members.objectives.tolist() == np.log10(archive.members.decisions).tolist()


def test_rounded_designs_are_not_run_again_and_three_digits_get_a_warning(search, paid):
    search(30, generator="surrogate")
    table().to_csv("runs.csv", index=False, float_format="%.15g")
    search(45, generator="surrogate")
    assert len(set(paid)) == len(paid) == 45
    with open("runs.csv", "a") as file:
        file.write("6.10E-05,0,2,-1,\n")
    with pytest.warns(UserWarning, match="three digits, such as 6.10E-05"):
        search(0)


def test_a_save_first_puts_the_rows_on_the_disk_and_a_failure_of_that_stops_the_search():
    search, synced = Search(Problem(None, [0], [1]), StreamArchive(), journal="runs.csv"), []
    with mock.patch("os.fsync", lambda file: synced.append(os.fstat(file)[1::5])):
        search.tell([0.5], 1)
        search.save("run.npz")
    assert os.stat("runs.csv")[1::5] in synced  # its inode and its size
    with mock.patch("os.fsync", side_effect=OSError(errno.EIO, "I/O error")):
        search.tell([0.25], 1)
        with pytest.raises(OSError, match=r"I/O error.*runs\.csv"):
            search.save("run.npz")
    with pytest.raises(OSError, match=r"(?s)I/O error.*not written:\n0.75,2.0,"):
        search.tell([0.75], 2)
    search.save("run.npz")
    assert StreamArchive.load("run.npz").stats.seen == 2


@pytest.mark.filterwarnings("ignore:.*No space")
def test_on_a_full_disk_every_result_is_written_or_quoted(search, paid):
    append, calls = Appender.append, itertools.count()

    def fill_up(appender, data):
        if next(calls) > 5:
            raise OSError(errno.ENOSPC, "No space left")
        append(appender, data)

    with (
        mock.patch.object(Appender, "append", fill_up),
        pytest.raises(OSError, match="No space") as caught,
        ThreadPoolExecutor(8) as pool,
    ):
        search(200, executor=pool)
    shown = Path("runs.csv").read_text("utf-8") + "".join(caught.value.__notes__)
    assert [a for a, _ in paid if repr(float(a)) not in shown] == []


def test_what_a_callback_tells_is_in_the_journal(search):
    def tell_once(live):
        if live.evaluations == 64:
            live.tell([1, 0], 1, constraints=[-0.1])

    live = search(100, callback=tell_once)
    assert live.members.objectives.min() == 1
    assert sorted(search(0).members.objectives[:, 0]) == sorted(live.members.objectives[:, 0])


def test_a_model_that_reads_every_file_does_not_let_a_rival_in():
    rival = """
        from epsstream import *
        try:
            Search(Problem(None, [0], [1]), StreamArchive(), journal="runs.csv")
        except OSError:
            print("1")
    """

    def model(_):
        assert any([path.read_bytes() for path in Path().iterdir()])  # noqa: C419
        return float(run_python(textwrap.dedent(rival)) or 0)

    archive = StreamArchive()
    run_search(Problem(model, [0], [1], vectorized=False), archive, 1, journal="runs.csv")
    assert archive.members.objectives.tolist() == [[1]]


def test_a_default_that_would_begin_another_search_gets_a_warning(search):
    archive = search(5, generator="evolve", seed=3)
    with pytest.warns(UserWarning, match="has generator='evolve' and the default is 'uniform'"):
        search(6, archive=archive, seed=3)
    with pytest.warns(UserWarning, match="has seed=3 and the default is 0"):
        search(7, archive=archive)
    with warnings.catch_warnings(action="error"):
        search(8, archive=archive, generator="sobol", seed=1)
        search(9, archive=archive, generator="uniform", seed=0)


def test_a_journal_is_known_after_another_has_taken_its_name_or_it_was_rounded(search):
    archive = search(10)
    table().round(4).to_csv("rounded.csv", index=False)
    os.rename("runs.csv", "earlier.csv")
    search(15, archive=archive)
    assert search(15, archive=archive, journal="earlier.csv").stats.seen == 15
    with pytest.raises(ValueError, match="repeats rows"):
        search(15, archive=archive, journal="rounded.csv")


def test_a_corrected_result_and_ditto_marks_get_a_warning(search):
    archive = search(10)
    table().assign(cost=lambda rows: rows.cost - (rows.index == 0)).to_csv("runs.csv", index=False)
    with pytest.warns(UserWarning, match="has other results"):
        search(10, archive=archive)
    Path("ditto.csv").write_text('a,b,cost,g0,note,error\n1,1,1,0,",\n0,0,2,0,",\n')
    with pytest.warns(UserWarning, match="from line 2, that holds what looks like another row"):
        search(0, journal="ditto.csv")


@pytest.mark.filterwarnings("ignore:the archive's search")
@pytest.mark.parametrize("generator", GENERATORS)
def test_going_back_to_a_seed_repeats_no_design(search, paid, generator):
    archive = None
    for seed, evaluations in (0, 10), (1, 10), (0, 20):
        archive = search(evaluations, archive=archive, seed=seed, generator=generator)
    assert len(set(paid)) == len(paid) == 40


def test_an_overdue_task_replies_with_what_it_has():
    problem = Problem(np.sum, [0], [1], vectorized=False)
    reply = evaluate(problem, np.zeros((5, 1)), Options(b"", False, False, True, most_seconds=-1))
    assert (len(reply.results), reply.error) == (1, None)


SCRIPT = (
    MODEL
    + """
import sys, time
from concurrent.futures import ThreadPoolExecutor
from epsstream import Problem, run_search

def slow(x):
    with open("paid.txt", "a") as log:
        print(*x, file=log)
    time.sleep(0.02 + 0.1 * (x[0] > 1.8))
    return model(x)

problem = Problem(slow, [-2, -2], 2, constraints=1, vectorized=False, objective_names=["cost"],
                  decision_names=["a", "b"])
pool = ThreadPoolExecutor(int(sys.argv[2])) if int(sys.argv[2]) > 1 else None
run_search(problem, problem.archive(rel_eps=0.1, max_size=500), 120, generator=sys.argv[1],
           executor=pool, on_error="skip", checkpoint="run.npz", journal=sys.argv[3] or None)
"""
)


def started_runs():
    return len(Path("paid.txt").read_text("utf-8").splitlines()) if Path("paid.txt").exists() else 0


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize("generator", GENERATORS)
def test_a_killed_search_repeats_only_what_was_running(search, generator, workers):
    for runs in 3, 20, 75:
        with started(python_command(SCRIPT, generator, workers, "runs.csv")):
            wait_until(lambda runs=runs: started_runs() >= runs)
    run_python(SCRIPT, generator, workers, "runs.csv")
    assert started_runs() <= len(table()) + 3 * workers == 120 + 3 * workers
    assert_same(StreamArchive.load("run.npz"), search(120, generator=generator, journal=None))


@pytest.mark.slow
def test_without_a_journal_an_early_kill_finds_a_checkpoint():
    with started(python_command(SCRIPT, "uniform", 1, "")):
        wait_until(lambda: started_runs() > 80)
    assert StreamArchive.load("run.npz").stats.seen > 20


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_full_disk_stops_the_search_and_leaves_whole_rows(search):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))\n"
    source = SCRIPT.replace('"run.npz"', "None").replace("problem = ", limit + "problem = ")
    words = python_command(source, "uniform", 1, "runs.csv")
    done = subprocess.run(words, capture_output=True, text=True, timeout=DEADLINE)
    assert "runs.csv'\nThese rows were not written:\n" in done.stderr
    assert started_runs() == len(table()) + 1
    assert_same(search(30), search(30, journal=None))
