"""Seeded streams with the shapes that stress an archive."""

import numpy as np

LARGEST = np.finfo(float).max


def band(rng, count, k, thickness=0.2):
    """Points just behind a flat front."""
    return rng.dirichlet(np.ones(k), count) + thickness * rng.random((count, 1))


def moving(rng, count, k):
    return band(rng, count, k) + np.linspace(3, 0, count)[:, None]


def ties(rng, count, k):
    return np.round(band(rng, count, k) * 8) / 8


def decimals(rng, count, k):
    """Multiples of 0.01, where sums and differences round either way."""
    return np.round(band(rng, count, k), 2)


def duplicates(rng, count, k):
    return rng.choice(band(rng, count // 8 + 1, k), count)


def ascending(rng, count, k):
    F = band(rng, count, k, 0.02)
    return F[np.argsort(F[:, 0])]


def descending(rng, count, k):
    return ascending(rng, count, k)[::-1]


def penalties(rng, count, k):
    F = band(rng, count, k)
    hit = rng.random(F.shape) < 0.08
    F[hit] = rng.choice([1e12, 1e300, LARGEST], hit.sum())
    return F


def extremes(rng, count, k):
    values = [-LARGEST, -1e300, -1, -5e-324, -0.0, 0, 5e-324, 1e-300, 0.01, 1, 1e16, 1e300, LARGEST]
    return rng.choice(values, (count, k))


def last_digits(rng, count, k):
    """Values so close to zero that adding eps rounds many of them together."""
    return rng.choice([0, 0.1], (count, 1)) + rng.integers(-3, 4, (count, k)) * 2.0**-57


def offset(rng, count, k):
    """So far from zero that the tolerances are a few units in the last place."""
    return band(rng, count, k) + 2.0**45


def constant(rng, count, k):
    F = band(rng, count, k)
    F[:, rng.integers(k)] = 7
    return F


def scales(rng, count, k):
    return band(rng, count, k) * 10.0 ** rng.integers(-12, 12, k)


KINDS = [
    band, moving, ties, decimals, duplicates, ascending, descending, penalties, extremes,
    last_digits, offset, constant, scales,
]  # fmt: skip
