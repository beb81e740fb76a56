"""Where a search's designs come from.

Each generator is a function of the position in the search, the seed, and perhaps what has been
found. It keeps no other random state, so a resumed search draws what an unbroken one would.
"""

from __future__ import annotations

import functools
import sys
import warnings
import zlib
from collections.abc import Callable, Iterator
from types import CodeType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..archive import StreamArchive
from ..arguments import Floats, as_floats, brief, check_choice
from ..members import Members
from ..problems.problem import Problem, from_unit_cube

Breed: TypeAlias = "Callable[[Problem, Members, int, np.random.Generator], ArrayLike]"
Draw: TypeAlias = Callable[[int, int], Floats]  # (position, count) -> designs

GENERATORS = ("uniform", "sobol", "evolve")


def identity_of(problem: Problem, generator: str | Breed, seed: int) -> dict[str, Any]:
    """What tells one search from another."""
    if not callable(generator):
        check_choice(generator, "generator", GENERATORS)
    identity = {
        "generator": "custom" if callable(generator) else generator,
        "seed": seed,
        "lower": problem.lower.tolist(),
        "upper": problem.upper.tolist(),
    }
    if callable(generator):
        # Bytecode differs between versions of Python, so another version's is not compared.
        digest = zlib.crc32(ascii(list(_traits(generator))).encode())
        identity[f"function ({sys.implementation.cache_tag})"] = f"{digest:08x}"
    return identity


def _traits(value: Any, depth: int = 0) -> Iterator[Any]:
    """A function's code and the plain values that it is bound to, which are the same in any run."""
    parts: Any = ()
    if isinstance(value, int | float | str | bytes):
        yield value
    elif isinstance(value, tuple):
        parts = value
    elif isinstance(value, CodeType):
        parts = value.co_code, value.co_names, value.co_consts
    elif isinstance(value, functools.partial):
        parts = value.func, value.args, tuple(sorted(value.keywords.items()))
    elif hasattr(value, "__code__"):
        cells = tuple(cell.cell_contents for cell in value.__closure__ or ())
        parts = value.__name__, value.__code__, value.__defaults__, cells
    elif callable(value):
        yield type(value).__name__
    for part in parts if depth < 8 else ():
        yield from _traits(part, depth + 1)


def uniform(problem: Problem, seed: int) -> Draw:
    def draw(position: int, count: int) -> Floats:
        n = len(problem.lower)
        bits = np.random.PCG64(seed).advance(position * n)  # the points of problem.stream
        return from_unit_cube(problem, np.random.Generator(bits).random((count, n)))

    return draw


def sobol(problem: Problem, seed: int) -> Draw:
    from scipy.stats import qmc

    sequence = qmc.Sobol(len(problem.lower), bits=53, rng=seed)

    def draw(position: int, count: int) -> Floats:
        if position < sequence.num_generated:
            sequence.reset()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The balance properties")  # they hold for the whole
            while (behind := position - sequence.num_generated) > 0:
                sequence.random(min(behind, count))  # fast_forward fails above 32 bits
            return from_unit_cube(problem, sequence.random(count))

    return draw


def custom(breed: Breed, problem: Problem, archive: StreamArchive, seed: int) -> Draw:
    def draw(position: int, count: int) -> Floats:
        rng = np.random.default_rng([seed, position])
        X = as_floats(breed(problem, archive.members, count, rng), "the generator's result").copy()
        if X.shape != (count, len(problem.lower)) or not np.isfinite(X).all():
            raise ValueError(
                f"the generator gave {brief(X)} with shape {X.shape}; return finite designs with "
                f"shape {(count, len(problem.lower))}"
            )
        return X

    return draw
