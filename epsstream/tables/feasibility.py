"""Finds the excluded and the infeasible rows, and signs that the user meant something else."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._data import Floats, Mask, brief, option
from .._data.text.encoding import has_stray_bytes, readable, spellings
from .._data.variables import is_text
from .conditions import Condition
from .source import Block, Source, encoding_remedy, remedy_for

_MOST_SPELLINGS = 1000  # distinct cells that are checked for a near miss of a condition's word
_LIMIT_REMEDY = "write the limit as the cells are written, with their unit, or correct the cell"


class Feasibility:
    """Applies the constraints and the conditions during one reading of the files.

    `constraints` has each one's name, or else its index.
    """

    def __init__(self, constraints: Sequence[str | int], conditions: Sequence[Condition]) -> None:
        self._constraints, self._conditions = constraints, conditions
        self._signs: list[set[float]] = [set() for _ in constraints]
        self._is_flag = [True] * len(constraints)  # so far, its only positive value is 1
        self._met: dict[Condition, bool] = {}
        self._spellings: dict[Condition, set[float]] = {each: set() for each in conditions}
        self._near_misses: dict[Condition, str] = {}

    def violations(self, constraints: Floats) -> Floats:
        for position, values in enumerate(constraints.T):
            self._signs[position].update(np.unique(np.sign(values[~np.isnan(values)])))
            self._is_flag[position] &= bool((values[values > 0] == 1).all())
        return np.asarray(np.fmax.reduce(constraints, axis=1, initial=0))

    def passes(self, source: Source, block: Block, columns: list[int], values: Floats) -> Mask:
        """Return whether each row meets every condition. An excluded row may hold anything."""
        passes, misfits = np.ones(len(values), bool), []
        for condition, column, cells in zip(self._conditions, columns, values.T, strict=True):
            holds = condition.holds(cells, source, block, column)
            misfits.append(condition.misfits(cells, source.numbers.units().get(column, "")))
            passes &= holds | misfits[-1]
            self._met[condition] = self._met.get(condition, False) or bool(holds.any())
            rows = self._possible_near_misses(condition, cells, holds)
            for row, cell in zip(rows, source.cells_in(block, [column], rows)[0], strict=True):
                if has_stray_bytes(cell) and condition.word in spellings(cell):
                    problem = f"{brief(readable(cell))} may be {brief(condition.word)}"
                    raise source.error(block.lines[row], f"{problem}; {encoding_remedy()}", column)
                if cell != source.text_in(condition.word, column) and condition.resembles(cell):
                    self._near_misses.setdefault(condition, cell)
        for condition, column, wrong in zip(self._conditions, columns, misfits, strict=True):
            if rows := np.flatnonzero(wrong & passes)[:1].tolist():
                cell = source.cells_in(block, [column], rows)[0][0]
                problem = f"{brief(readable(cell))} cannot be tested by {brief(condition.text)}"
                raise source.error(
                    block.lines[rows[0]], f"{problem}; {remedy_for(cell, _LIMIT_REMEDY)}", column
                )
        return passes

    def _possible_near_misses(self, condition: Condition, cells: Floats, holds: Mask) -> list[int]:
        """Return the first row of each new text, or of a code that equals the value as a number."""
        if condition.wants_number or isinstance(condition.value, bool):
            return []
        if not condition.is_word:
            differs = holds == (condition.comparison == "!=")
            rows: list[int] = np.flatnonzero(differs & (cells == condition.value))[:1].tolist()
            return rows
        seen = self._spellings[condition]
        codes, first = np.unique(cells if len(seen) < _MOST_SPELLINGS else [], return_index=True)
        is_new = is_text(codes) & ~np.isin(codes, list(seen))
        seen.update(codes[is_new].tolist())
        return list(map(int, first[is_new]))

    def warnings(self) -> Iterator[str]:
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
            yield f"the constraint {brief(name)} {what}; if {meaning}, use {remedy}"
        for condition, met in self._met.items():
            if not met:
                yield f"no row meets {brief(condition.text)}; check its spelling and case"
        for condition, cell in self._near_misses.items():
            yield (
                f"{brief(condition.text)} takes {brief(cell)} for another text than "
                f"{brief(condition.word)}; if they mean the same, spell them alike"
            )
