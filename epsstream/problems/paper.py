"""The models of the paper's Section 5. They are module-level functions, so that they pickle.

The first line of each problem's docstring is printed by the demo command.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._data import Floats, as_count, as_floats, as_number, brief
from .problem import Problem

_ROOT_2 = math.sqrt(2)


def tanaka() -> Problem:
    """Two variables that are their own objectives, behind a wavy constraint.

    Returns
    -------
    Problem
    """
    return Problem(
        np.array, [0, 0], [np.pi, np.pi], constraints=_tanaka_constraints, eps=0.1, delta=0.01
    )


def _tanaka_constraints(X: Floats) -> tuple[Floats, Floats]:
    x1, x2 = X.T
    outside_wave = x1**2 + x2**2 - 1 - 0.1 * np.cos(16 * np.arctan2(x1, x2))
    return -outside_wave, (x1 - 0.5) ** 2 + (x2 - 0.5) ** 2 - 0.5


def rudolph(half_width: float = 10.0) -> Problem:
    """Nine separate, equally good regions in a square.

    Parameters
    ----------
    half_width : float
        Of the square. The paper prints 20, but its archive sizes fit 10.

    Returns
    -------
    Problem

    Raises
    ------
    ValueError
        If `half_width` is negative or not finite.
    """
    bound = as_number(half_width, "half_width")
    return Problem(_rudolph, [-bound, -bound], [bound, bound], eps=0.1, delta=0.02)


def _rudolph(X: Floats) -> tuple[Floats, Floats]:
    a, b, c = 0.5, 5.0, 5.0
    pitch = np.array([2 * a + c, b])
    tile = np.sign(X) * np.minimum(np.ceil((np.abs(X) - pitch / 2) / pitch), 1)
    across, up = (X - tile * pitch).T
    return (across + a) ** 2 + up**2, (across - a) ** 2 + up**2


def ssw(n: int = 5) -> Problem:
    """Schäffler, Schultz and Weinzierl's cost and failure rate of a product made of n items.

    Parameters
    ----------
    n : int
        The number of items, each of which is a decision variable.

    Returns
    -------
    Problem

    Raises
    ------
    ValueError
        If `n` is below 1.
    """
    return Problem(
        _ssw,
        np.zeros(as_count(n, "n", least=1)),
        40,
        eps=(0.1, 0.001),
        delta=(0.033, 0.00033),
        objective_names=("cost", "failure rate"),
    )


def _ssw(X: Floats) -> tuple[Floats, Floats]:
    decay = X / 15
    decay[:, :2] = (X[:, :2] / 20) ** 2.5
    return X.sum(axis=1), 1 - (1 - 0.01 * np.exp(-decay)).prod(axis=1)


def truss() -> Problem:
    """The volume and the joint's displacement of a four-bar truss, from its bars' sections.

    Returns
    -------
    Problem
    """
    return Problem(
        _truss,
        [1, _ROOT_2, _ROOT_2, 1],
        3,
        eps=(50, 0.0005),
        delta=(10, 0.0001),
        objective_names=("volume", "displacement"),
    )


def _truss(X: Floats) -> tuple[Floats, Floats]:
    length, force, elasticity = 200, 10, 2e5
    x1, x2, x3, x4 = X.T
    volume = length * (2 * x1 + _ROOT_2 * x2 + _ROOT_2 * x3 + x4)
    compliance = 2 / x1 + 2 * _ROOT_2 / x2 - 2 * _ROOT_2 / x3 + 1 / x4
    return volume, force * length / elasticity * compliance


def knapsack(
    values: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    capacity: float | None = None,
    *,
    items: int = 30,
    seed: int = 0,
) -> Problem:
    """Choose items to maximise each kind of value within a capacity.

    Parameters
    ----------
    values : (items, k) array, optional
        By default, `items` pairs drawn from 8 to 12 with `seed`, as in the paper.
    weights : (items,) array, default all 1
    capacity : float, default half the total weight
    items, seed : int
        Used only if `values` is not given.

    Returns
    -------
    Problem

    Raises
    ------
    ValueError
        If the shapes do not fit, or a number is not finite.
    """
    if values is None:
        rng = np.random.default_rng(as_count(seed, "seed"))
        values = rng.uniform(8, 12, (as_count(items, "items", least=1), 2))
    table = as_floats(values, "values").copy()
    if table.ndim != 2 or table.size == 0 or not np.isfinite(table).all():
        raise ValueError(f"values is {brief(values)}; give one row of finite numbers per item")
    loads = np.ones(len(table)) if weights is None else as_floats(weights, "weights").copy()
    if loads.shape != (len(table),) or not np.isfinite(loads).all():
        raise ValueError(
            f"weights is {brief(weights)}; give a finite number for each of the {len(table)} items"
        )
    limit = loads.sum() / 2 if capacity is None else as_number(capacity, "capacity")
    if not limit >= 0:
        raise ValueError(f"capacity is {limit}; give a number of at least 0")
    return Problem(
        partial(_totals, table),
        np.zeros(len(table)),
        1,
        constraints=partial(_excess, loads, limit),
        maximize=True,
        integer=True,
        eps=2,
        delta=0.1,
    )


def _totals(table: Floats, X: Floats) -> Floats:
    # Not X @ table: BLAS may round a row differently depending on the rows around it.
    return np.column_stack([(X * column).sum(axis=1) for column in table.T])


def _excess(loads: Floats, limit: float, X: Floats) -> Floats:
    return _totals(loads[:, None], X) - limit
