import dataclasses
import io
import itertools
import tracemalloc

import matplotlib.figure
import matplotlib.pyplot
import numpy as np
import pytest
import streams

from epsstream import StreamArchive, analysis, problems
from epsstream.analysis import audit


def test_distances_against_all_pairs(rng):
    A, B, scale = rng.random((50, 3)), rng.random((70, 3)), [1, 0.1, 5]
    pairs = np.abs((A[:, None] - B) / scale).max(axis=2)
    there, back = pairs.min(axis=1).max(), pairs.min(axis=0).max()
    assert analysis.semi_distance(A, B, scale=scale) == pytest.approx(there)
    assert analysis.hausdorff_distance(A, B, scale=scale) == pytest.approx(max(there, back))


def test_distances_take_archives_members_and_empty_sets():
    archive = StreamArchive(1, maximize=True)
    assert analysis.semi_distance(archive, [[0, 0]]) == 0
    assert analysis.hausdorff_distance(archive, [[0, 0]]) == np.inf
    archive.add([3, 1])
    assert analysis.hausdorff_distance([[1, 1]], archive.members) == 2


def test_size_bound_is_the_papers_formula():
    eps, delta, star, (a, b) = [0.3, 0.2], 0.1, 0.05, [2, 7]
    paper = ((0.3 + 0.25) * (b + star) + (0.2 + 0.25) * (a + star)) / star**2
    assert analysis.size_bound([a, b], eps, delta, delta_star=star) == pytest.approx(paper)
    assert analysis.size_bound([0, 1], 0.1, 0) == np.inf


def test_decision_bound_is_reached_on_a_grid_with_a_short_side():
    X = np.array(list(itertools.product(np.linspace(0, 1, 4), [0, 0.1])))
    archive = StreamArchive(1, exclusion="decision", delta_x=0.3)
    archive.add_batch(np.zeros(len(X)), X)
    assert len(archive) == analysis.decision_size_bound([1, 0.1], 0.3) == 4


def test_the_inverses_give_the_smallest_resolution_that_suffices():
    ranges, eps = [2000, 0.04], [50, 0.0005]
    delta = analysis.delta_for_size(ranges, eps, 500)
    assert analysis.size_bound(ranges, eps, delta) <= 500
    assert analysis.size_bound(ranges, eps, delta * 0.9999) > 500
    delta_x = analysis.delta_x_for_size([1, 5, 0], 120)
    assert analysis.decision_size_bound([1, 5, 0], delta_x) == 100
    assert analysis.decision_size_bound([1, 5, 0], delta_x * 0.9999) == 121


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: analysis.semi_distance([[0, 0]], [[0]]), "2 and 1 objectives"),
        (lambda: analysis.semi_distance([[0]], [[np.nan]]), r"others\[0\] is \[nan\]"),
        (lambda: analysis.semi_distance([[0]], [[0]], scale=0), "scale is 0"),
        (lambda: analysis.size_bound([1, 1], [1, 1, 1]), "one number, or 2"),
        (lambda: analysis.delta_for_size([1, 1], 0.1, 6), "always above 6"),
        (lambda: analysis.delta_for_size([1, 0], 0.1, 60), "above 0"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


APPLIES = {
    "objective": ["origin", "spacing", "cover", "nothing better lost", "quality", "size"],
    "both": ["origin", "spacing", "cover", "nothing better lost", "quality"],
    "decision": ["origin", "spacing", "size"],
    "none": ["origin", "cover", "nothing better lost", "quality"],
}


@pytest.mark.parametrize("exclusion", APPLIES)
@pytest.mark.parametrize(("eps", "delta"), [(0.05, 0.01), (0, 0), (0, 0.03), (0.1, [0, 0.02, 0.1])])
@pytest.mark.parametrize("kind", streams.KINDS)
def test_an_honest_archive_passes(rng, kind, eps, delta, exclusion):
    F, X = kind(rng, 400, 3) * [1, -1, 1], np.round(rng.random((400, 2)), 1)
    delta_x = 0.2 if exclusion in ("both", "decision") else None
    archive = StreamArchive(
        eps, delta, exclusion=exclusion, delta_x=delta_x, maximize=[False, True, False]
    )
    archive.add_batch(F, X)
    report = audit(archive, zip(F, X, strict=True))
    assert report, str(report)
    assert [check.name for check in report.checks] == APPLIES[exclusion]


def test_the_worst_values_are_measured():
    F = np.array([[0, 0], [1, 1], [-0.25, 0.125], [9, 9]])
    archive = StreamArchive(2, 0.5)
    archive.add_batch(F)
    worst = {check.name: check.worst for check in audit(archive, F).checks}
    expected = {"spacing": 2, "cover": 0.5, "nothing better lost": 0.5, "quality": 1 / 3}
    assert worst == pytest.approx(expected | {"origin": 0, "size": 2})


def tampered(F, ids, shift=0.0):
    """An archive that claims these members for the stream."""

    class Tampered(StreamArchive):
        @property
        def members(self):
            return dataclasses.replace(
                super().members,
                ids=np.array(ids, int),
                objectives=F[ids] + shift,
                decisions=np.empty((len(ids), 0)),
            )

    archive = Tampered(1, 0.25)
    archive.add_batch(F)
    return archive


@pytest.mark.parametrize(
    ("ids", "shift", "broken"),
    [
        ([0, 1, 2], 0, set()),
        ([0, 1, 2], 0.01, {"origin"}),
        ([0, 1, 2, 3], 0, {"spacing"}),
        ([0, 1], 0, {"cover"}),
        ([0, 2], 0, {"cover", "nothing better lost"}),
        ([0, 1, 2, 4], 0, {"quality"}),
        ([], 0, {"cover", "nothing better lost"}),
        ([0, 1, 2] * 300, 0, {"spacing", "size"}),
    ],
)
def test_a_tampered_archive_is_caught(ids, shift, broken):
    F = np.array([[0, 3], [3, 0], [0.5, 3.5], [0.1, 3.1], [4.6, 1.6]])
    report = audit(tampered(F, ids, shift), F)
    assert {check.name for check in report.checks if not check.holds} == broken
    assert bool(report) == (not broken) == ("BROKEN" not in str(report))


def test_audit_reads_a_lazy_stream_as_far_as_the_archive_did():
    problem = problems.tanaka()
    archive = problem.archive()
    archive.consume(problem.stream(20_000))
    assert audit(archive, problem.stream())
    assert not audit(archive, problem.stream(seed=1))["origin"].holds
    with pytest.raises(ValueError, match="has 10 items but the archive has seen 20,000"):
        audit(archive, problem.stream(10))


def test_audit_memory_does_not_follow_the_stream(rng):
    F = streams.band(rng, 600_000, 2)
    peaks = []
    for count in (50_000, 50_000, 600_000):  # the first run imports scipy
        archive = StreamArchive(0.05, 0.02)
        archive.add_batch(F[:count])
        tracemalloc.start()
        assert audit(archive, F)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]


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
