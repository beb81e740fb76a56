import itertools
from types import SimpleNamespace

import matplotlib.figure
import numpy as np
import pytest
from helpers import assert_same
from searching import search

from epsstream import Problem, Search, StreamArchive, analysis, problems


def test_the_fronts_move_is_in_units_of_the_tolerance():
    told = Search(Problem(None, [0], [1]), StreamArchive([0.5, 2], 0, maximize=[False, True]))
    for f in ([10, 10], [9, 11], [9.25, 10.5]):
        told.tell(np.zeros((20, 1)), [f] * 20)
    assert told.history == ((20, np.inf, 1, 1), (40, 2, 1, 2), (60, 0, 1, 3))


@pytest.mark.slow
def test_the_history_is_short_and_shows_a_search_coming_to_rest(capsys):
    archive = search(problems.truss(), 20_000, generator="evolve", progress=True)
    assert "front moved" in capsys.readouterr().err
    assert 30 < len(archive.history) < 70
    assert archive.history[-1].front_moved < 0.3 < archive.history[2].front_moved
    ax = analysis.plot_progress(archive, matplotlib.figure.Figure().add_subplot())
    assert ax.lines[0].get_ydata()[-1] == archive.history[-1].front_moved


@pytest.mark.slow
def test_a_callback_ends_the_search_at_the_same_place_with_any_executor(processes):
    def raises(search):
        if search.evaluations > 300:
            raise StopIteration

    archive = search(problems.truss(), 10**9, callback=lambda search: search.evaluations > 300)
    assert archive.stats.seen == 320
    assert_same(search(problems.truss(), 10**9, callback=raises, executor=processes), archive)


def test_max_seconds_ends_the_search(monkeypatch):
    clock = itertools.count()
    monkeypatch.setattr("epsstream._search.loop.time", SimpleNamespace(monotonic=clock.__next__))
    assert 0 < search(problems.truss(), 10**12, max_seconds=20).stats.seen < 5000


def test_an_archive_without_a_search_has_no_history():
    assert StreamArchive().history == StreamArchive().failures == ()
    with pytest.raises(ValueError, match="no history"):
        analysis.plot_progress(StreamArchive())
