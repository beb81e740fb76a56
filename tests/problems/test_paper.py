import itertools
import pickle

import numpy as np
import pytest
from reference import beats

from epsstream import problems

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
