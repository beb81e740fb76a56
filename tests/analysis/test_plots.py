import io

import matplotlib.figure
import matplotlib.pyplot
import pytest
import streams

from epsstream import StreamArchive, analysis


@pytest.fixture
def ax():
    return matplotlib.figure.Figure().add_subplot()


def test_the_front_is_drawn_apart_in_the_users_signs(ax):
    archive = StreamArchive(5, 0, maximize=[True, False], objective_names=["gain", "cost"])
    archive.add_batch([[3, 1], [2, 2], [4, 3]], [[0, 1], [2, 3], [4, 5]])
    assert analysis.plot_objectives(archive, ax) is ax
    near, front = (marks.get_offsets().tolist() for marks in ax.collections)
    assert (near, front) == ([[2, 2]], [[3, 1], [4, 3]])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("gain (max)", "cost")
    analysis.plot_decisions(archive.members, ax)
    assert ax.collections[2].get_offsets().tolist() == [[2, 3]]


@pytest.mark.parametrize("count", [0, 1, 100])
@pytest.mark.parametrize("k", [1, 2, 3, 6])
@pytest.mark.parametrize("plot", ["plot_objectives", "plot_decisions", "plot_parallel"])
def test_names_are_drawn_as_plain_text(rng, plot, k, count):
    names = [rf"$\bad{{{j}_$ <&>" for j in range(k)]
    archive = StreamArchive(9, 0, objective_names=names, decision_names=names)
    F = streams.penalties(rng, count, k)
    archive.add_batch(F, F)
    matplotlib.use("agg")
    figure, svg = getattr(analysis, plot)(archive).figure, io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(svg, format="svg")
    matplotlib.pyplot.close(figure)
    assert r"$\bad{0_$ &lt;&amp;&gt;" in svg.getvalue()


def test_plotting_decisions_needs_them(ax):
    archive = StreamArchive(1)
    assert len(analysis.plot_objectives(archive, ax).collections[0].get_offsets()) == 0
    archive.add([0, 0])
    with pytest.raises(ValueError, match="add the points with x"):
        analysis.plot_decisions(archive, ax)
