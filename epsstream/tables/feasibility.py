"""Which rows are infeasible, and signs that a constraint or condition is not what was meant."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ..arguments import Floats, brief, option
from ..stand_ins import MISSING
from .conditions import Condition
from .source import Block, Source
from .text.cells import unit_of

_MOST_SPELLINGS = 1000  # of a condition's column, that are compared with its word


class Feasibility:
    """For one reading of the files. `constraints` has each one's name, or else its index."""

    def __init__(self, constraints: Sequence[str | int], conditions: Sequence[Condition]) -> None:
        self._constraints, self._conditions = constraints, conditions
        self._signs: list[set[float]] = [set() for _ in constraints]
        self._is_flag = [True] * len(constraints)  # no value is above 0 but 1
        self._met: dict[Condition, bool] = {}
        self._spellings: dict[Condition, set[float]] = {each: set() for each in conditions}
        self._near_misses: dict[Condition, str] = {}

    def violations(self, constraints: Floats) -> Floats:
        for position, values in enumerate(constraints.T):
            self._signs[position].update(np.unique(np.sign(values[~np.isnan(values)])))
            self._is_flag[position] &= bool((values[values > 0] == 1).all())
        return np.asarray(np.fmax.reduce(constraints, axis=1, initial=0))

    def passes(
        self, source: Source, block: Block, columns: list[int], values: Floats
    ) -> NDArray[np.bool_]:
        """Whether each row meets every condition."""

        def cell_at(row: int, column: int) -> str:
            return source.cells(block.text_of([row])[0])[column].strip()

        passes = np.ones(len(values), bool)
        for condition, column, cells in zip(self._conditions, columns, values.T, strict=True):
            misfits = np.flatnonzero(condition.misfits(cells))[:1].tolist()
            if unit := unit_of(condition.word):  # a column has one unit, so one number shows it
                numbers = np.flatnonzero((cells != 0) & (abs(cells) < MISSING))[:1].tolist()
                misfits += [row for row in numbers if unit_of(cell_at(row, column)) != unit]
            for row in misfits:
                problem = (
                    f"{brief(cell_at(row, column))} cannot be tested by {brief(condition.text)}"
                )
                raise source.error(block.lines[row], f"{problem}; correct one of them", column)
            for row in self._new_spellings(condition, cells):
                if condition.resembles(cell := cell_at(row, column)):
                    self._near_misses.setdefault(condition, cell)
            holds = condition.holds(cells)
            self._met[condition] = self._met.get(condition, False) or bool(holds.any())
            passes &= holds
        return passes

    def _new_spellings(self, condition: Condition, cells: Floats) -> Iterator[int]:
        """The first row of each other text, if the condition is about a text."""
        seen = self._spellings[condition]
        if condition.value > MISSING and len(seen) < _MOST_SPELLINGS:
            for code, row in zip(*np.unique(cells, return_index=True), strict=True):
                if MISSING < code != condition.value and code not in seen:
                    seen.add(code)
                    yield int(row)

    def warnings(self) -> list[str]:
        found = []
        for name, signs, is_flag in zip(self._constraints, self._signs, self._is_flag, strict=True):
            if signs == {-1, 0}:
                what, test = "is never above 0, so it excludes nothing", ">=0"
                meaning = "a negative value is a violation"
            elif signs == {0, 1} and is_flag:
                what, test = "holds only 0 and 1, and 1 counts as infeasible", "==1"
                meaning = "1 means feasible"
            elif signs == {1}:
                what, test = "is always above 0, so it excludes every row", "<=LIMIT"
                meaning = "it is an outcome with a limit"
            else:
                continue
            remedy = option("where", f"{name}{test}")
            found.append(f"the constraint {brief(name)} {what}; if {meaning}, use {remedy}")
        for condition, met in self._met.items():
            if not met:
                found.append(f"no row meets {brief(condition.text)}; check its spelling and case")
        for condition, cell in self._near_misses.items():
            found.append(
                f"{brief(condition.text)} takes {brief(cell)} for another text than "
                f"{brief(condition.word)}; if they mean the same, spell them alike"
            )
        return found
