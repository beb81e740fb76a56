import itertools
import pickle

import numpy as np
import pytest
from reference import beats

from epsstream import Problem, problems

ROOT_2 = 2**0.5


@pytest.mark.parametrize(
    ("problem", "x", "f"),
    [
        (problems.tanaka(), [0.3, 0.9], [0.3, 0.9]),
        (problems.rudolph(), [0.5, 0], [1, 0]),
        (problems.rudolph(), [-6, 6], [1.25, 1.25]),
        (problems.ssw(3), [20, 0, 15], [35, 1 - 0.99 * (1 - 0.01 / np.e) ** 2]),
        (problems.truss(), [1, ROOT_2, ROOT_2, 1], [1400, 0.03]),
        (problems.knapsack([[1, 2], [30, 40], [5, 6]]), [1, 0, 1], [6, 8]),
    ],
)
def test_objectives_worked_out_from_the_paper(problem, x, f):
    np.testing.assert_allclose(pickle.loads(pickle.dumps(problem)).evaluate([x]), [f])


def test_tanaka_constraints():
    violations = problems.tanaka().violations([[0, 0.5], [0.9, 0.9], [1.5, 0.5]])
    np.testing.assert_allclose(violations, [0.85, 0, 0.5])


def test_tanaka_gives_the_archive_size_of_the_paper():
    problem = problems.tanaka()
    archive = problem.archive()
    archive.consume(problem.stream(200_000))
    assert len(archive) == pytest.approx(827, rel=0.05)


def test_all_subsets_of_a_knapsack_give_its_exact_front(rng):
    values, weights = rng.integers(1, 99, (10, 3)), rng.integers(1, 99, 10)
    problem = problems.knapsack(values, weights)
    X = np.array(list(itertools.product([0, 1], repeat=10)))
    archive = problem.archive(eps=0)
    archive.add_batch(problem.evaluate(X), X, violations=problem.violations(X))
    totals = X[X @ weights <= weights.sum() / 2] @ values
    front = {tuple(f) for f in totals if not beats(-totals, 0, -f).any()}
    assert sorted(map(tuple, archive.members.objectives)) == sorted(front)


@pytest.mark.parametrize("name", problems.__all__)
def test_streams_are_seeded_lazy_and_within_bounds(name):
    problem = getattr(problems, name)()
    X = np.array([point.x for point in problem.stream(50, seed=1)])
    endless = [point.x for point in itertools.islice(problem.stream(seed=1), 50)]
    np.testing.assert_array_equal(X, endless)
    assert not np.array_equal(X[0], next(problem.stream(seed=2)).x)
    assert ((problem.lower <= X) & (problem.upper >= X)).all()
    assert (X[:, problem.integer] % 1 == 0).all()


def test_a_model_may_return_rows_or_columns_or_take_one_design():
    X = np.array([[1.0, 2.0], [3.0, 4.0]])
    for model, vectorized in [
        (lambda X: X * [1, 10], True),
        (lambda X: (X[:, 0], 10 * X[:, 1]), True),
        (lambda x: [x[0], 10 * x[1]], False),
        (lambda X: np.multiply(X, [1, 10], out=X), True),
    ]:
        F = Problem(model, [0, 0], 5, vectorized=vectorized).evaluate(X)
        assert F.tolist() == [[1, 20], [3, 40]]


def test_a_new_eps_brings_its_own_delta():
    assert problems.truss().archive().delta.tolist() == [10, 0.0001]
    assert problems.truss().archive(eps=5).delta == 1


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Problem(None, [0], [1]), "objectives is None"),
        (lambda: Problem(np.array, [0, 0], [1, 1, 1]), "one bound of each kind"),
        (lambda: Problem(np.array, [2], [1]), "lower <= upper"),
        (lambda: Problem(np.array, [0], [np.inf]), "finite bounds"),
        (lambda: Problem(np.array, [0], [1.5], integer=True), "whole"),
        (lambda: Problem(np.array, [0], [1]).archive(), "has no eps"),
        (lambda: Problem(np.sum, [0], [1]).evaluate([[0], [1]]), "vectorized=False"),
        (lambda: problems.truss().evaluate([1, 2, 2, 1]), r"\(count, 4\)"),
        (lambda: problems.truss().stream(-1), "count is -1"),
        (lambda: problems.ssw(0), "n is 0"),
        (lambda: problems.knapsack([[1, 2]], [1, 2]), "each of the 1 items"),
    ],
)
def test_bad_problems(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()
