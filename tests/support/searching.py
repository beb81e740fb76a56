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
