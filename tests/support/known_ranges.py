"""Problems whose true ranges follow from geometry. Each gives (problem, eps, true ends)."""

import numpy as np

from epsstream import Problem, run_search


def skewed(n):
    """A matrix that couples every variable, and an optimum off centre."""
    rng = np.random.default_rng(n)
    turn = np.linalg.qr(rng.normal(size=(n, n)))[0]
    return np.linspace(1, 6, n)[:, None] * turn, rng.uniform(-0.4, 0.4, n)


def ellipsoid(n, **options):
    A, best = skewed(n)
    problem = Problem(lambda X: np.square((X - best) @ A.T).sum(axis=1), [-1] * n, 1, **options)
    half = 0.3 * np.linalg.norm(np.linalg.inv(A), axis=1)
    return problem, 0.09, np.stack([best - half, best + half])


def octahedron(n):
    """Every end is at a kink."""
    A, best = skewed(n)
    problem = Problem(lambda X: np.abs((X - best) @ A.T).sum(axis=1), [-1] * n, 1)
    half = 0.3 * np.abs(np.linalg.inv(A)).max(axis=1)
    return problem, 0.3, np.stack([best - half, best + half])


def searched(case, evaluations, generator, **options):
    problem, eps, _ = case
    archive = problem.archive(eps=eps, max_size=500)
    run_search(problem, archive, evaluations, generator=generator, **options)
    return archive


def errors(archive, ends):
    """Of each end, as a share of the true range."""
    found = np.transpose(list(archive.members.near_front().ranges().values()))
    return np.abs(found - ends) / (ends[1] - ends[0])


def statuses(archive):
    return [end for span in archive.members.near_front().ranges().values() for end in span.status]
