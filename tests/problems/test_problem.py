import itertools

import numpy as np
import pytest

from epsstream import Problem, problems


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
    ("make", "error", "message"),
    [
        (lambda: Problem(None, [0], [1]).evaluate([[0]]), TypeError, "objectives is None"),
        (lambda: Problem(np.array, [0, 0], [1, 1, 1]), ValueError, "one bound of each kind"),
        (lambda: Problem(np.array, [2], [1]), ValueError, "lower <= upper"),
        (lambda: Problem(np.array, [0], [np.inf]), ValueError, "finite bounds"),
        (lambda: Problem(np.array, [0], [1.5], integer=True), ValueError, "whole"),
        (lambda: Problem(np.array, [0], [1]).archive(), ValueError, "has no eps"),
        (lambda: Problem(np.sum, [0], [1]).evaluate([[0], [1]]), ValueError, "vectorized=False"),
        (lambda: problems.truss().evaluate([1, 2, 2, 1]), ValueError, r"\(count, 4\)"),
        (lambda: problems.truss().stream(-1), ValueError, "count is -1"),
        (lambda: problems.ssw(0), ValueError, "n is 0"),
        (lambda: problems.knapsack([[1, 2]], [1, 2]), ValueError, "each of the 1 items"),
    ],
)
def test_bad_problems(make, error, message):
    with pytest.raises(error, match=message):
        make()


def test_a_stream_of_very_many_variables_draws_few_at_a_time():
    sizes = []
    problem = Problem(lambda X: sizes.append(len(X)) or X[:, :2], np.zeros(100_000), 1)
    next(problem.stream())
    assert sizes == [3]
