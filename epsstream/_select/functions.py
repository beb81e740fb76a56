"""`losses` and `select`, for those who have their whole table at hand."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Iterable, Sized
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._choosing.origin import minimised
from .._core.settings import Settings
from .._data import (
    Floats,
    Numbers,
    as_count,
    as_number,
    brief,
    in_order,
    is_floats,
    is_pandas,
    lazy_kind,
    option,
    without_rows,
)
from .._data.columns import ArrayColumns, Columns, columns_of
from .._data.text.fields import unused_name
from .judging import row_losses
from .keys import grouped_by, grouped_by_arrays
from .partitions import collected_if_small, selected_rows, summed_designs
from .question import Designs, Question, instance_columns

Names: TypeAlias = Hashable | Iterable[Hashable]

_SCALARS = {bool, int, float}


def losses(
    table: Any,
    objectives: Names | None = None,
    *,
    maximize: bool | Names | Iterable[bool] = False,
    eps: Numbers = 0,
    rel_eps: Numbers = 0,
    by: Names | ArrayLike | None = None,
) -> Floats:
    """Every row's exact loss: how far from optimal it is, as a share of the tolerance.

    Parameters
    ----------
    table : pandas or polars DataFrame, Arrow Table, dict of columns, or (count, k) array
    objectives : name, or list of names, optional
        By default, every column but those of `by`. An array's columns are named by position.
    maximize : bool, one per objective, or the names of those to maximise
    eps, rel_eps : float, one per objective, or a dict by name
        The tolerance, in the objectives' units and as a share of each value. They add up.
    by : name, list of names, or an array with a key for each row; optional
        Rows compete only with those that have the same key. A missing key is a group of its own.
        A pandas Series is matched with a pandas table by their index.

    Returns
    -------
    (count,) array
        0 on the front, ties included, and at most 1 for a nearly optimal row. It is inf for a row
        that is worse in an objective with no tolerance, and NaN for one with a missing or infinite
        value. The order of the rows does not matter.

    Raises
    ------
    TypeError, ValueError
        If a column is unknown, an objective is not numbers or is also a key, or a length is wrong.

    See Also
    --------
    select : Gives the rows whose loss is low enough.

    Examples
    --------
    >>> losses([[1, 4], [4, 1], [1.5, 4], [6, 6]], eps=1).tolist()
    [0.0, 0.0, 0.5, 5.0]
    """
    # An optimiser calls this every generation, on so few rows that the checks would be most of it.
    scalars: tuple[Any, ...] = maximize, eps, rel_eps
    is_plain = objectives is by is None and _SCALARS.issuperset(map(type, scalars))
    is_array = type(table) is np.ndarray and table.ndim == 2 and table.size and is_floats(table)
    if is_plain and is_array:
        tolerance = _scalar_tolerance(table.shape[1], *scalars)
        return row_losses(-table if maximize else table, None, tolerance)
    if lazy_kind(table):
        raise TypeError(
            f"table is a {type(table).__name__}, which is lazy; select(table, objectives, "
            "max_loss=numpy.inf) gives every row that has not failed with its loss, or collect it"
        )
    columns = columns_of(table)
    by_name = by is None or _is_names(by, columns)
    keys = columns.named(by, "by") if by_name else []
    names = _objectives(columns, objectives, keys)
    F = minimised(columns.numbers(names), columns.senses(maximize, names))
    groups = grouped_by(columns, keys) if keys else None
    if not by_name:
        groups = grouped_by_arrays(_key_arrays(by, table, columns.rows), columns.rows)
    return row_losses(F, groups, _tolerance(eps, rel_eps, names))


def select(
    table: Any,
    objectives: Names,
    *,
    maximize: bool | Names | Iterable[bool] = False,
    eps: Numbers = 0,
    rel_eps: Numbers = 0,
    max_loss: float = 1,
    size: int | None = None,
    by: Names | None = None,
    decisions: Names | None = None,
    average: bool = False,
    standard_errors: float = 0,
    errors: Names | None = None,
) -> Any:
    """The nearly optimal rows of a data frame, with their `loss`.

    Parameters
    ----------
    table : pandas or polars DataFrame, Arrow Table, structured array, or dict of columns
        It may also be one that is not in memory, which is read twice, a part at a time: a Dask
        data frame, a polars LazyFrame, a DuckDB relation or an Arrow dataset.
    objectives : name, or list of names
    maximize, eps, rel_eps : optional
        As for `losses`. With no tolerance, the result is the Pareto front.
    max_loss : float
        The most loss that a row may have. inf keeps every row that has not failed.
    size : int, optional
        The most rows for each group: the best, evenly spread. Without it, ties all stay.
    by : name, or list of names, optional
        Rows compete only with those that have the same values here, such as their data set.
    decisions : name, or list of names, optional
        For `average`: the columns that say which design a row is a run of.
    average : bool
        Rows with the same `by` and `decisions` are repeats of one design, and their means compete.
    standard_errors : float
        With `average` or `errors`, a front row's tolerance grows by this many of its own standard
        errors.
    errors : name, one name or None per objective, or a dict by objective; optional
        For a table that is averaged already: the columns that hold the standard errors.

    Returns
    -------
    A frame of the same kind
        That of a LazyFrame is a DataFrame, and that of a relation or a dataset an Arrow Table.
        The rows keep their order and, in pandas, their index. An averaged row has the keys, each
        objective's mean and its ``<objective>_se``, and the counts `repeats` and `failed`. If the
        table has a column with the name of one that is added, the new one starts with "epsstream_".

    Raises
    ------
    TypeError, ValueError
        As for `losses`; or for a negative error, `errors` with `average`, `average` without
        `decisions`, or `standard_errors` with neither.

    Warns
    -----
    UserWarning
        If a design is left out because all its repeats failed, or if the designs ran on different
        instances.
    """
    table = collected_if_small(table)
    columns = columns_of(without_rows(table) if lazy_kind(table) else table)
    if isinstance(columns, ArrayColumns):
        raise TypeError(f"table is {brief(table)}; give a data frame, or use losses for an array")
    max_loss, standard_errors = checked_choices(
        max_loss, average, decisions, standard_errors, errors
    )
    by_names = columns.named(by, "by")
    keys = list(dict.fromkeys(by_names + columns.named(decisions, "decisions")))
    names = _objectives(columns, objectives, keys if average else by_names)
    question = Question(
        objectives=names,
        senses=columns.senses(maximize, names),
        tolerance=_tolerance(eps, rel_eps, names),
        by=by_names,
        keys=keys,
        errors=_error_columns(columns, errors, names),
        standard_errors=standard_errors,
        max_loss=max_loss,
        size=None if size is None else as_count(size, "size", least=1),
        average=average,
        instances=instance_columns(columns.names, keys + names) if average else [],
        loss_name=unused_name("loss", columns.names),
    )
    if not lazy_kind(table):
        if average:
            return Designs.of(question, columns).averaged(question)
        return question.rows_of(columns)
    if not average:
        return selected_rows(question, table)
    designs, of_its_kind = summed_designs(question, table)
    return of_its_kind(designs.averaged(question))


def _error_columns(columns: Columns, errors: Any, objectives: list[Any]) -> list[Any]:
    if errors is None:
        return []
    errors = in_order(errors, objectives, "errors", None)
    listed = [errors] if columns.is_one_name(errors) else list(errors)
    if len(listed) != len(objectives):
        raise ValueError(
            f"errors is {brief(errors)}; give a column or None for each of {brief(objectives)}"
        )
    for name in listed:
        if name in objectives:
            raise ValueError(f"errors has {brief(name)}, an objective; give its errors' column")
        columns.named(None if name is None else [name], "errors")
    return listed


def checked_choices(
    max_loss: Any, average: Any, decisions: Any, standard_errors: Any, error_columns: Any
) -> tuple[float, float]:
    """`max_loss` and `standard_errors`, as numbers that fit the other choices."""
    if not isinstance(average, bool | np.bool_):
        raise TypeError(f"average is {brief(average)}; give True or False")
    most, errors = as_number(max_loss, "max_loss"), as_number(standard_errors, "standard_errors")
    if not most >= 0:
        raise ValueError(f"{option('max_loss')} is {brief(most)}; give a number of at least 0")
    if not 0 <= errors < np.inf:
        raise ValueError(
            f"{option('standard_errors')} is {brief(errors)}; give a number of at least 0"
        )
    if average and error_columns is not None:
        raise ValueError(
            f"{option('errors')} is {brief(error_columns)}, but {option('average', True)} "
            "finds the standard errors from the repeats; leave out one of the two"
        )
    if errors and not average and error_columns is None:
        raise ValueError(
            f"{option('standard_errors')} is {brief(errors)}, but single runs have none; "
            f"add {option('average', True)} and {option('decisions')}, or {option('errors')}"
        )
    if average and (decisions is None or (isinstance(decisions, Sized) and not len(decisions))):
        raise ValueError(
            f"{option('average', True)} needs {option('decisions')}; name the columns that say "
            "which design a row is a run of, and not the seed or fold"
        )
    return most, errors


def _is_names(by: Any, columns: Columns) -> bool:
    if columns.is_one_name(by):
        return True
    # For a frame, a list holds column names, unless it has one entry for each row and the first is
    # no column's name.
    if isinstance(columns, ArrayColumns) or not isinstance(by, list | tuple):
        return False
    return len(by) != columns.rows or not by or by[0] in columns.names


def _key_arrays(by: Any, table: Any, rows: int) -> list[NDArray[Any]]:
    if is_pandas(table, "DataFrame") and (is_pandas(by, "Series") or is_pandas(by, "DataFrame")):
        by = _aligned(by, table.index)
    keys = np.array(by, object) if isinstance(by, list | tuple) else np.asarray(by)
    if keys.ndim not in (1, 2) or len(keys) != rows:
        raise ValueError(f"by has shape {keys.shape}; give a key for each of the {rows:,} rows")
    return [keys] if keys.ndim == 1 else list(keys.T)


def _aligned(by: Any, index: Any) -> Any:
    """pandas keys go by their index, unless it only counts them and the table's does not."""
    if by.index.equals(index):
        return by
    if by.index.is_unique and index.isin(by.index).all():
        return by.loc[index]
    if by.index.tolist() != list(range(len(index))):
        raise ValueError(
            f"by has the index {brief(by.index.to_numpy())}, which does not fit the table's; "
            "give the name of a column, or by.to_numpy() if its keys are in the table's order"
        )
    return by


def _objectives(columns: Columns, objectives: Any, keys: list[Any]) -> list[Any]:
    names = columns.named(objectives, "objectives")
    if objectives is None:
        names = [name for name in columns.names if name not in keys]
    if not names:
        raise ValueError(f"objectives is {brief(objectives)}; give at least one column")
    if both := [name for name in names if name in keys]:
        raise ValueError(
            f"{brief(both[0])} is an objective and also a key; take it out of objectives, or out "
            "of by and decisions"
        )
    return names


@functools.lru_cache(typed=True)
def _scalar_tolerance(k: int, maximize: Any, eps: float, rel_eps: float) -> Floats:
    columns = columns_of(np.empty((0, k)))
    columns.senses(maximize, columns.names)
    return _tolerance(eps, rel_eps, columns.names)


def _tolerance(eps: Any, rel_eps: Any, names: list[Any]) -> Floats:
    settings = Settings(
        in_order(eps, names, "eps", 0), rel_eps=in_order(rel_eps, names, "rel_eps", 0)
    )
    settings.check_objective_count(len(names), "table")
    if settings.k not in (None, len(names)):
        raise ValueError(
            f"eps is {brief(eps)} and rel_eps is {brief(rel_eps)}, but there are {len(names)} "
            "objectives; give one number, or one for each"
        )
    return settings.tolerance(len(names))
