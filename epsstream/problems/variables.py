"""Turns the arguments of a Problem into a Domain for each variable."""

from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core import LARGEST_EXACT
from .._data import (
    Floats,
    Mask,
    as_flags,
    as_floats,
    as_names,
    brief,
    in_order,
    is_pandas,
    numbered_names,
)
from .._data.variables import UNDECLARED, Domain

_EACH = "decision variable"


def intervals(
    lower: Any, upper: Any, integer: Any, log: Any, names: Sequence[str] | None
) -> list[Domain]:
    low, high = _as_bounds(
        in_order(lower, names, "lower", each=_EACH), in_order(upper, names, "upper", each=_EACH)
    )
    names = names or numbered_names("x", len(low))
    wholes, logs = _flags(integer, "integer", names, len(low)), _flags(log, "log", names, len(low))
    if ((bounds := np.stack([low, high])[:, wholes]) % 1).any():
        raise ValueError(f"the integer variables have bounds {brief(bounds)}; give whole ones")
    if len(wrong := np.flatnonzero(logs & (low <= 0))):
        raise ValueError(
            f"log is True for variable {wrong[0]}, whose lower bound is "
            f"{brief(low[wrong[0]])}; give it a bound above 0, or log=False"
        )
    columns = (each.tolist() for each in (low, high, logs, wholes))
    return [Domain((a, b), log, whole=whole) for a, b, log, whole in zip(*columns, strict=True)]


def with_choices(
    lower: Any, upper: Any, integer: Any, log: Any, choices: Any, order: Sequence[str] | None
) -> dict[str, Domain]:
    """Return the domains by name: in `order`, or else those with bounds and then the choices."""
    if not isinstance(choices, Mapping):
        raise TypeError(f"choices is {brief(choices)}; give a dict from each name to its values")
    as_names(list(choices), "choices")
    bounds = lower, upper
    named = [each for each in bounds if isinstance(each, Mapping) or is_pandas(each, "Series")]
    if not named and not (lower is None and upper is None):
        raise TypeError(
            f"lower is {brief(lower)}, but with choices the bounds go by name; give dicts such as "
            "{'width': 0}, or leave both out"
        )
    names = list(dict.fromkeys(name for each in named for name in each.keys()))  # noqa: SIM118
    if both := [name for name in names if name in choices]:
        raise ValueError(f"{both[0]!r} has bounds and also choices; take it out of one of them")
    domains: dict[str, Domain] = {}
    if names:
        as_names(names, "lower")
        domains = dict(zip(names, intervals(lower, upper, integer, log, names), strict=True))
    else:
        for argument, flags in ("integer", integer), ("log", log):
            if not isinstance(flags, bool | np.bool_) and len(flags):
                raise ValueError(
                    f"{argument} is {brief(flags)}; it is only for variables with bounds"
                )
    domains |= {name: Domain.of_choices(_as_choices(name, each)) for name, each in choices.items()}
    if order is not None and set(order) != set(domains):
        raise ValueError(
            f"decision_names is {brief(list(order))}, but the variables are "
            f"{brief(list(domains))}; give those in any order, or leave it out"
        )
    return {name: domains[name] for name in order or domains}


def _as_choices(name: str, values: Any) -> tuple[Any, ...]:
    argument = f"choices[{name!r}]"
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        raise TypeError(f"{argument} is {brief(values)}; give a list of its values")
    listed = values.tolist() if hasattr(values, "tolist") else list(values)
    if isinstance(values, Set):  # its order would differ when the search is resumed
        listed.sort(key=UNDECLARED.encode)
    if not listed:
        raise ValueError(f"{argument} is empty; give at least one value")
    seen = set()
    for value in listed:
        if isinstance(value, int) and abs(value) > LARGEST_EXACT:
            raise ValueError(f"{argument} has {value}, too long for a float; give it as text")
        if (code := UNDECLARED.encode(value)) in seen:
            raise ValueError(f"{argument} has {brief(value)} twice; list each value once")
        if np.isinf(code) or (not isinstance(value, str) and " at 0x" in str(value)):
            raise ValueError(
                f"{argument} has {brief(value)}, which cannot be saved as a design; give it a "
                "name, as text, and look that up in the model"
            )
        seen.add(code)
    return tuple(listed)


def _flags(value: Any, argument: str, names: Sequence[str], n: int) -> Mask:
    flags = as_flags(value, names, argument, _EACH)
    if flags.ndim and len(flags) != n:
        raise ValueError(
            f"{argument} has {len(flags)} values but there are {n} decision variables; "
            "give one for each"
        )
    return np.broadcast_to(flags, n)


def _as_bounds(lower: ArrayLike, upper: ArrayLike) -> tuple[Floats, Floats]:
    given = f"lower is {brief(lower)} and upper is {brief(upper)}"
    if lower is None or upper is None:
        raise TypeError(f"{given}; give both bounds, or only choices")
    low, high = as_floats(lower, "lower"), as_floats(upper, "upper")
    shapes = {low.shape, high.shape} - {()} or {(1,)}
    shape = shapes.pop()
    if shapes or len(shape) != 1 or shape == (0,):
        raise ValueError(f"{given}; give one bound of each kind per decision variable")
    with np.errstate(all="ignore"):
        if not (np.isfinite(high - low) & (low <= high)).all():
            raise ValueError(f"{given}; give finite bounds with lower <= upper")
    return np.broadcast_to(low, shape), np.broadcast_to(high, shape)
