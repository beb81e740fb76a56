import numpy as np

from epsstream import run_search


def near_members(problem, members, count, rng):
    centers = rng.choice(members.decisions, count) if len(members) else problem.lower
    return np.clip(centers + rng.normal(size=(count, 2)), problem.lower, problem.upper)


GENERATORS = ["uniform", "sobol", "evolve", near_members]


def search(problem, evaluations, **options):
    archive = problem.archive()
    run_search(problem, archive, evaluations, **options)
    return archive


def fragile(X):
    """Raises in a fiftieth of the square, and gives NaN in another. It takes one design or many."""
    u, v = np.transpose(X)
    if np.any(abs(v - 0.5) < 0.01):
        raise ZeroDivisionError("the mesh collapsed")
    return u, np.where(abs(v - 0.7) < 0.01, np.nan, 1 - u + v)
