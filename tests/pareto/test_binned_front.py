"""The front of a whole table, on values that are hard to put in bins."""

import numpy as np
import pytest

from epsstream import losses

FIRSTS = {
    "even": lambda rng, n: rng.random(n),
    "sorted": lambda rng, n: np.sort(rng.random(n)),
    "reversed": lambda rng, n: -np.sort(rng.random(n)),
    "tied": lambda rng, n: rng.integers(7, size=n) * 1.0,
    "both zeros": lambda rng, n: rng.choice([0.0, -0.0, 5e-324, -5e-324, 1e-323], n),
    "every size": lambda rng, n: rng.choice([-1, 1], n) * 10 ** rng.uniform(-320, 308, n),
    "the whole range": lambda rng, n: rng.uniform(-1, 1, n) * 1.7e308,
    "penalties": lambda rng, n: np.where(rng.random(n) < 0.02, 1e30, rng.random(n)),
    "neighbouring floats": lambda rng, n: 1 + rng.integers(n, size=n) * 2.0**-52,
}


def by_sorting(F):
    values, column = np.unique(F[:, 0], return_inverse=True)
    lowest = np.full(len(values), np.inf)
    np.minimum.at(lowest, column, F[:, 1])
    to_the_left = np.r_[np.inf, np.minimum.accumulate(lowest)[:-1]]
    return (F[:, 1] == lowest[column]) & (F[:, 1] < to_the_left[column])


@pytest.mark.parametrize("noise", [0, 3, 10**6])
@pytest.mark.parametrize("kind", FIRSTS)
def test_two_objectives(kind, noise):
    rng = np.random.default_rng(0)
    for count in 1, 16, 17, 40, 700, 40_000:
        first = FIRSTS[kind](rng, count)
        ranks = np.unique(first, return_inverse=True)[1]
        F = np.column_stack([first, rng.integers(noise + 1, size=count) - ranks])
        assert np.array_equal(losses(F) == 0, by_sorting(F))


@pytest.mark.parametrize("options", [{}, {"maximize": True}, {"eps": 1}, {"rel_eps": 0.1}])
@pytest.mark.parametrize("k", [1, 2, 3])
def test_a_plain_array_gives_what_a_list_does(k, options):
    F = np.random.default_rng(k).integers(1, 9, (60, k)).astype(float)
    for table in F, np.where(F == 8, np.nan, F):
        assert np.array_equal(losses(table, **options), losses(table.tolist(), **options), True)


@pytest.mark.parametrize("options", [{"maximize": 2}, {"eps": -1}, {"rel_eps": 5}])
def test_a_plain_array_is_checked_too(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        losses(np.ones((3, 2)), **options)
