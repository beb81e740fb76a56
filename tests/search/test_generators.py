import numpy as np
import pytest
from helpers import assert_same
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


def test_evolving_beats_fifty_times_as_many_uniform_draws():
    evolved = search(problems.ssw(), 20_000, generator="evolve")
    uniform = search(problems.ssw(), 1_000_000)
    assert hypervolume(evolved, (201, 0.05)) > hypervolume(uniform, (201, 0.05))


def test_evolving_finds_all_nine_components():
    problem = problems.rudolph()
    archive = problem.archive(exclusion="both", delta_x=0.1)
    run_search(problem, archive, 5000, generator="evolve")
    assert len(np.unique(np.round(archive.members.decisions / [6, 5]) + 0, axis=0)) == 9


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
