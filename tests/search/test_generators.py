import numpy as np
import pytest
from helpers import assert_same
from known_ranges import ellipsoid, errors, octahedron, searched, statuses
from scipy.stats import qmc
from searching import search

from epsstream import Problem, StreamArchive, problems, run_search


def hypervolume(archive, reference):
    front = np.unique(archive.members.front().objectives, axis=0)
    widths = np.diff(front[:, 0], append=reference[0])
    return (widths * (reference[1] - front[:, 1])).sum()


@pytest.mark.parametrize("name", problems.__all__)
def test_a_uniform_search_is_the_problems_stream(name):
    problem = getattr(problems, name)()
    expected = problem.archive()
    expected.consume(problem.stream(9001, seed=3))
    assert_same(search(problem, 9001, seed=3), expected)


def test_sobol_is_scipys_sequence():
    problem = problems.tanaka()
    X = np.pi * qmc.Sobol(2, bits=53, rng=5).random(4096)
    expected = problem.archive()
    expected.add_batch(X, X, violations=problem.violations(X))
    assert_same(search(problem, 4096, generator="sobol", seed=5, chunk_size=100), expected)


@pytest.mark.slow
def test_evolving_beats_fifty_times_as_many_uniform_draws():
    evolved = search(problems.ssw(), 20_000, generator="evolve")
    uniform = search(problems.ssw(), 1_000_000)
    assert hypervolume(evolved, (201, 0.05)) > hypervolume(uniform, (201, 0.05))


@pytest.mark.slow
def test_evolving_finds_all_nine_components():
    problem = problems.rudolph()
    archive = problem.archive(exclusion="both", delta_x=0.1)
    run_search(problem, archive, 5000, generator="evolve")
    assert len(np.unique(np.round(archive.members.decisions / [6, 5]) + 0, axis=0)) == 9


@pytest.mark.slow
def test_evolving_finds_every_shifted_copy_of_a_region():
    def ripples(X):
        return np.sin(np.pi * X).sum(axis=1), np.cos(np.pi * X).sum(axis=1)

    problem = Problem(ripples, [0] * 3, 6)  # its Pareto set recurs in each cube of side 2
    for seed in range(3):
        archive = problem.archive(eps=0.1, max_size=1000, exclusion="both")
        run_search(problem, archive, 10_000, generator="evolve", seed=seed)
        assert len(np.unique(archive.members.near_front().decisions // 2, axis=0)) == 27


@pytest.mark.slow
def test_evolving_respects_bounds_whole_values_and_senses():
    seen = []

    def model(X):
        seen.append(X)
        return X[:, :12].sum(axis=1) + X[:, 12], -abs(X[:, 13] - 0.5)

    problem = Problem(
        model, 0, [1] * 12 + [50, 1], integer=[True] * 13 + [False], maximize=True
    )  # fmt: skip
    archive = StreamArchive(0)
    run_search(problem, archive, 10_000, generator="evolve")
    X = np.concatenate(seen)
    assert len(X) == 10_000
    assert ((X >= 0) & (problem.upper >= X)).all()
    assert (X[:, :13] % 1 == 0).all()
    assert archive.members.objectives[:, 0].max() == 62


def zdt(X, distance):
    g = 1 + distance(X[:, 1:])
    return X[:, 0], g - np.sqrt(X[:, 0] * g)


@pytest.mark.parametrize("max_size", [None, 300])
@pytest.mark.slow
def test_evolving_converges_in_thirty_variables(max_size):
    problem = Problem(lambda X: zdt(X, lambda rest: 9 * rest.mean(axis=1)), np.zeros(30), 1)
    archive = StreamArchive(0.02, max_size=max_size)
    run_search(problem, archive, 20_000, generator="evolve")
    assert hypervolume(archive, (1, 1.1)) > 0.98 * (2 / 3 + 0.1)


@pytest.mark.slow
def test_evolving_finds_a_tiny_feasible_region():
    problem = Problem(
        lambda X: X[:, :2], np.zeros(10), 1, constraints=lambda X: abs(X - 0.3).sum(axis=1) - 0.2
    )
    assert run_search(problem, StreamArchive(0.01), 5000, generator="evolve").admitted > 20


@pytest.mark.slow
def test_evolving_maps_a_narrow_region_that_is_slightly_worse():
    def model(X):
        u, v = X.T
        distance = np.minimum(abs(v + 0.5), 0.01 + 20 * abs(v - 0.6))
        return u + distance, 1 - u + distance

    archive = StreamArchive(0.03, max_size=2000, exclusion="both")
    run_search(Problem(model, [0, -1], [1, 1]), archive, 10_000, generator="evolve")
    wide, narrow = archive.members.near_front().families()
    assert wide.ranges()["x0"].share > 0.95 < narrow.ranges()["x0"].share


@pytest.mark.slow
def test_evolving_starts_from_the_members_of_a_used_archive():
    archive = search(problems.ssw(20), 5000, generator="evolve")
    run_search(problems.ssw(20), archive, 1000, generator="evolve", seed=1)
    assert (archive.members.ids >= 5000).sum() > 100


@pytest.mark.slow
@pytest.mark.parametrize("make", [ellipsoid, octahedron])
def test_evolving_finds_the_ranges_of_coupled_variables(make):
    case = make(4)
    archive = searched(case, 8000, "evolve")
    assert errors(archive, case[2]).mean() < 0.05
    assert set(statuses(archive)) == {"open"}


@pytest.mark.slow
@pytest.mark.parametrize(("upper", "evaluations"), [([19] * 4, 600), ([1] * 7, 100)])
def test_evolving_repeats_no_whole_design(upper, evaluations):
    seen = []
    problem = Problem(lambda X: seen.extend(map(tuple, X)) or X.sum(axis=1), 0, upper, integer=True)
    run_search(problem, StreamArchive(1), evaluations, generator="evolve")
    assert len(set(seen)) == evaluations
