"""A model with its bounds, constraints and senses."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..archive import StreamArchive
from ..arguments import Floats, as_count, as_flags, as_floats, as_names, brief
from ..core.ingest.blocks import BlockStream
from ..core.records import Point

NO_MODEL = "objectives is None; give the Problem a function, or use a Search's ask and tell"

_STREAM_CHUNK = 4096
_STREAM_VALUES = 1 << 18


class Problem:
    """A model to optimise over a box.

    Parameters
    ----------
    objectives : callable
        Maps a (count, n) array of designs to a (count, k) array. With ``vectorized=False``, it
        maps one design to its k values. For a process pool it must be picklable. None will do for
        a `Search` whose designs are evaluated elsewhere.
    lower, upper : one number per decision variable
        One of the two may be a scalar.
    constraints : callable, optional
        Called like `objectives`. Gives one value or several per design, each at most 0 if the
        design is feasible.
    maximize : bool, or one per objective
    integer : bool, or one per decision variable
        Variables that take whole values. A binary variable is an integer from 0 to 1.
    vectorized : bool
    eps, delta, objective_names, decision_names : optional
        Defaults for `archive`.

    Raises
    ------
    TypeError, ValueError
        If the model is not callable, or the bounds are not finite, ordered and of one length.

    Examples
    --------
    >>> problem = Problem(lambda x: (x[0], 1 - x[0] + x[1]), [0, 0], [1, 1], vectorized=False)
    >>> problem.evaluate([[0.25, 0.5]]).tolist()
    [[0.25, 1.25]]
    """

    def __init__(
        self,
        objectives: Callable[[Floats], ArrayLike] | None,
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        constraints: Callable[[Floats], ArrayLike] | None = None,
        maximize: bool | Sequence[bool] = False,
        integer: bool | Sequence[bool] = False,
        vectorized: bool = True,
        eps: ArrayLike | None = None,
        delta: ArrayLike | None = None,
        objective_names: Iterable[str] | None = None,
        decision_names: Iterable[str] | None = None,
    ) -> None:
        if objectives is not None and not callable(objectives):
            raise TypeError(f"objectives is {brief(objectives)}; give a function of the designs")
        if constraints is not None and not callable(constraints):
            raise TypeError(f"constraints is {brief(constraints)}; give a function of the designs")
        self._objectives = objectives
        self._constraints = constraints
        self.lower, self.upper = _as_bounds(lower, upper)
        self.maximize = as_flags(maximize, "maximize", "objective")
        self.integer = self._as_integer_flags(integer)
        self.vectorized = vectorized
        self.eps = eps
        self.delta = delta
        self.objective_names = as_names(objective_names, "objective_names")
        self.decision_names = as_names(decision_names, "decision_names")

    def _as_integer_flags(self, integer: Any) -> Any:
        flags = as_flags(integer, "integer", "decision variable")
        if flags.ndim and len(flags) != len(self.lower):
            raise ValueError(
                f"integer has {len(flags)} values but there are {len(self.lower)} decision "
                "variables; give one for each"
            )
        flags = np.broadcast_to(flags, self.lower.shape)
        bounds = np.stack([self.lower, self.upper])[:, flags]
        if (bounds % 1).any():
            raise ValueError(f"the integer variables have bounds {brief(bounds)}; give whole ones")
        return flags

    def evaluate(self, X: ArrayLike) -> Floats:
        """The objectives of some designs.

        Parameters
        ----------
        X : (count, n) array

        Returns
        -------
        (count, k) array

        Raises
        ------
        ValueError
            If `X` or the model's result has another shape. The model's own errors pass through.
        """
        if self._objectives is None:
            raise TypeError(NO_MODEL)
        return self._call(self._objectives, X, "objectives")

    def violations(self, X: ArrayLike) -> Floats:
        """Each design's largest constraint value, or 0 if it is feasible.

        Parameters
        ----------
        X : (count, n) array

        Returns
        -------
        (count,) array

        Raises
        ------
        ValueError
            If `X` or the constraints' result has another shape.
        """
        if self._constraints is None:
            return np.zeros(len(self._as_designs(X)))
        worst: Floats = self._call(self._constraints, X, "constraints").max(axis=1, initial=0)
        return worst

    def archive(self, **options: Any) -> StreamArchive:
        """An empty archive with this problem's senses, tolerances and names.

        Parameters
        ----------
        **options
            Arguments of `StreamArchive`. With `eps` or `rel_eps` the problem's tolerances are not
            used, and with `max_size` its delta is not.

        Returns
        -------
        StreamArchive

        Raises
        ------
        ValueError
            If neither the problem nor the options give a tolerance.
        """
        budgeted = options.get("max_size") is not None
        if options.get("eps") is None:
            options["eps"] = 0
            if "rel_eps" not in options and self.eps is not None:
                options["eps"] = self.eps
                if options.get("delta") is None and not budgeted:
                    options["delta"] = self.delta
            elif "rel_eps" not in options and not budgeted:
                raise ValueError("the problem has no eps; pass one, as in problem.archive(eps=0.1)")
        defaults: dict[str, Any] = {
            "maximize": self.maximize,
            "objective_names": self.objective_names,
            "decision_names": self.decision_names,
        }
        return StreamArchive(**(defaults | options))

    def stream(self, count: int | None = None, seed: int = 0) -> Iterator[Point]:
        """Uniformly drawn points, infeasible ones included.

        They are made as they are read, and a shorter stream is the start of a longer one.

        Parameters
        ----------
        count : int, optional
            By default the stream is endless.
        seed : int

        Returns
        -------
        iterator of Point

        Raises
        ------
        TypeError, ValueError
            If `count` or `seed` is not a whole number of at least 0.
        """
        rng = np.random.default_rng(as_count(seed, "seed"))
        size = min(_STREAM_CHUNK, _STREAM_VALUES // len(self.lower) + 1) if self.vectorized else 1
        sizes: Iterable[int] = itertools.repeat(size)
        if count is not None:
            total = as_count(count, "count")
            sizes = (min(size, total - start) for start in range(0, total, size))
        blocks = (self._draw_block(size, rng) for size in sizes)
        if self.vectorized:
            return BlockStream(blocks)
        return (Point(F[0], X[0], None, float(violations[0])) for F, X, violations in blocks)

    def _draw_block(self, count: int, rng: "np.random.Generator") -> tuple[Floats, Floats, Floats]:
        X = from_unit_cube(self, rng.random((count, len(self.lower))))
        return self.evaluate(X), X, self.violations(X)

    def _as_designs(self, X: ArrayLike) -> Floats:
        designs = as_floats(X, "X")
        if designs.ndim != 2 or designs.shape[1] != len(self.lower):
            raise ValueError(
                f"X has shape {designs.shape}; give one row per design: (count, {len(self.lower)})"
            )
        return designs

    def _call(self, function: Callable[[Floats], ArrayLike], X: ArrayLike, name: str) -> Floats:
        designs = self._as_designs(X).copy()  # a model may use its argument as scratch space
        result: Any
        if self.vectorized:
            result = function(designs)
        else:  # it may also reuse the array that it returns
            result = [as_floats(function(x), f"the result of {name}").copy() for x in designs]
        values = as_floats(result, f"the result of {name}")
        if self.vectorized and isinstance(result, tuple) and values.ndim == 2:
            values = np.ascontiguousarray(values.T)  # `return cost, weight` gives columns
        if values.ndim not in (1, 2) or len(values) != len(designs):
            raise ValueError(
                f"{name} gave shape {values.shape} for {len(designs)} designs; return one row per "
                "design, or pass vectorized=False for a model that takes one design at a time"
            )
        return values[:, None] if values.ndim == 1 else values

    @property
    def has_model(self) -> bool:
        """Whether `objectives` was given."""
        return self._objectives is not None

    def __repr__(self) -> str:
        return f"<Problem: from {brief(self.lower)} to {brief(self.upper)}>"


def from_unit_cube(problem: Problem, unit: Floats) -> Floats:
    """Designs from rows of numbers in [0, 1), such that uniform rows give uniform designs."""
    X: Floats = problem.lower + (problem.upper - problem.lower + problem.integer) * unit
    if problem.integer.any():
        X = np.where(problem.integer, np.minimum(np.floor(X), problem.upper), X)
    return X


def _as_bounds(lower: ArrayLike, upper: ArrayLike) -> tuple[Floats, Floats]:
    low, high = as_floats(lower, "lower"), as_floats(upper, "upper")
    given = f"lower is {brief(lower)} and upper is {brief(upper)}"
    shapes = {low.shape, high.shape} - {()} or {(1,)}
    shape = shapes.pop()
    if shapes or len(shape) != 1 or shape == (0,):
        raise ValueError(f"{given}; give one bound of each kind per decision variable")
    with np.errstate(all="ignore"):
        if not (np.isfinite(high - low) & (low <= high)).all():
            raise ValueError(f"{given}; give finite bounds with lower <= upper")
    return np.broadcast_to(low.copy(), shape), np.broadcast_to(high.copy(), shape)
