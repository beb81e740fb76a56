"""A search's arguments: their checks, and what tells one search from another."""

from __future__ import annotations

import functools
import sys
import warnings
import zlib
from collections.abc import Iterable
from types import CodeType, FunctionType, MethodType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..archive import StreamArchive
from ..arguments import Floats, as_count, brief, by_name, check_choice
from ..checkpoint.search_state import SearchState
from ..internals.feeding import follow_senses
from ..internals.reading import search_of, shape_of
from ..problems.problem import Problem, box_of
from .generators import GENERATORS, Breed

_FUNCTION = "custom"  # in place of the name of a generator that is a function
_DEEPEST = 8  # levels of the values that a function is bound to, which may include itself


def checked_identity(
    problem: Problem, archive: StreamArchive, generator: str | Breed, seed: int
) -> dict[str, Any]:
    """Check a search's arguments, and give the archive the problem's senses if it has none."""
    identity = _identity_of(problem, generator, seed)
    n = len(problem.lower)
    if shape_of(archive).n not in (None, n):
        raise ValueError(
            f"the problem has {n} decision variables but the archive has {shape_of(archive).n}; "
            "use an archive made for this problem"
        )
    if problem.has_model or problem.maximize.any():  # bare bounds say nothing of the senses
        follow_senses(archive, problem.maximize, "the problem")
    elif problem.limits is not None:  # which side of a limit is worse depends on them
        follow_senses(archive, problem.maximize, "the problem, which has limits,")
    return identity


def checked_start(problem: Problem, start: ArrayLike | None) -> Floats:
    designs = () if start is None else by_name(start, problem.decision_names, "start")
    return box_of(problem).as_designs(designs, "start")


def is_same_search(state: SearchState | None, identity: dict[str, Any]) -> bool:
    """Entries that only one side has, such as those of a later release, are not compared."""
    return state is not None and all(
        state.identity.get(name, value) == value for name, value in identity.items()
    )


def named_or_saved(
    problem: Problem, archive: StreamArchive, generator: str | Breed | None, seed: int | None
) -> tuple[str | Breed, int]:
    """A Search's generator and seed. What is not named is taken from the archive's search."""
    state = search_of(archive)
    if state is not None:
        saved = state.identity["generator"] if generator is None else generator
        saved_seed = state.identity["seed"] if seed is None else seed
        if generator is None and saved == _FUNCTION:
            warnings.warn(
                "the archive's search drew from a function, so a new search begins; "
                "give that function as generator to continue it",
                stacklevel=3,
            )
        elif is_same_search(state, _identity_of(problem, saved, saved_seed)):
            return saved, saved_seed
    return "evolve" if generator is None else generator, 0 if seed is None else seed


def _identity_of(problem: Problem, generator: str | Breed, seed: int) -> dict[str, Any]:
    if not isinstance(problem, Problem):
        raise TypeError(f"problem is {brief(problem)}; give a Problem, such as problems.truss()")
    if not callable(generator):
        check_choice(generator, "generator", GENERATORS)
    box = box_of(problem)
    identity = {
        "generator": _FUNCTION if callable(generator) else generator,
        "seed": as_count(seed, "seed"),
        "lower": box.lower.tolist(),
        "upper": box.upper.tolist(),
        "integer": box.integer.tolist(),
        "log": box.log.tolist(),
        "limits": problem.limits and list(problem.limits),
    }
    if callable(generator):
        # Compiled code differs between versions of Python, so another version's is not compared.
        digest = zlib.crc32(_described(generator, _DEEPEST).encode())
        identity[f"function and values ({sys.implementation.cache_tag})"] = f"{digest:08x}"
    return identity


def _described(value: Any, depth: int) -> str:
    """A function's code and the values that it is bound to, as they are in any run of a program."""
    parts: Iterable[Any] = ()
    if isinstance(value, int | float | str | bytes | np.generic):
        return ascii(value)
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return f"{value.shape} {zlib.crc32(value.tobytes())}"
    if isinstance(value, tuple):
        parts = value
    elif isinstance(value, functools.partial):
        parts = value.func, value.args, tuple(sorted(value.keywords.items()))
    elif isinstance(value, MethodType):
        parts = value.__func__, value.__self__
    elif isinstance(value, FunctionType):
        cells = tuple(cell.cell_contents for cell in value.__closure__ or ())
        parts = value.__name__, value.__code__, value.__defaults__, cells
    elif isinstance(value, CodeType):
        parts = value.co_code, value.co_names, value.co_consts
    elif callable(value):
        parts = tuple(getattr(value, "__dict__", {}).items())
    inner = (_described(part, depth - 1) for part in parts) if depth else ()
    return f"{type(value).__qualname__}({', '.join(inner)})"
