"""What a file's column names suggest that the user has overlooked. They never change the result."""

import re
from collections import Counter
from collections.abc import Container, Iterator

from ..arguments import brief, option
from ..support.escaping import readable
from .source import Block, Source


def _name_pattern(words: str) -> re.Pattern[str]:
    """One of the words, as a name's last part but for a word such as "id"."""
    return re.compile(
        rf"(.*[\W_])?({words})s?([\W_]?(id|name|no|nr|number|index|idx))?", re.IGNORECASE
    )


_REPEAT = _name_pattern(r"seed|fold|rep|repeat|repetition|replicate|random[\W_]?state")
_GROUP = _name_pattern(r"data[\W_]?set|task|instance|benchmark|problem")
_CONSTRAINT = re.compile(r"constraint|violation|feasib", re.IGNORECASE)
_SAMPLED_ROWS = 200  # of each block: enough to meet a value twice, and too few to slow the reading
_MOST_VALUES = 5000  # that are remembered of a column, which by then is an identifier


class Overlooked:
    """Watches a table's unused columns for seeds, data sets and constraints."""

    def __init__(self, source: Source, used: Container[int]) -> None:
        self._is_nested = source.is_nested
        names = enumerate(map(readable, source.names or ()))
        self._names = {column: name for column, name in names if column not in used}
        self._values: dict[int, Counter[str]] = {
            column: Counter()
            for column, name in self._names.items()
            if _REPEAT.fullmatch(name) or _GROUP.fullmatch(name)
        }

    def look_at(self, source: Source, block: Block) -> None:
        columns = [
            column
            for column, values in self._values.items()
            if not _has_repeats(values) and len(values) < _MOST_VALUES
        ]
        rows = list(range(0, len(block.lines), len(block.lines) // _SAMPLED_ROWS + 1))
        for column, cells in zip(columns, source.cells_in(block, columns, rows), strict=True):
            self._values[column].update(cells)

    def suggestions(self, is_grouped: bool, is_averaged: bool) -> Iterator[str]:
        """At most one for each flag."""
        repeating = [self._names[c] for c, values in self._values.items() if _has_repeats(values)]
        if not is_grouped and (name := next(filter(_GROUP.fullmatch, repeating), None)):
            yield f"{brief(name)} looks like a data set; {option('by', name)} keeps them apart"
        if not is_averaged and (name := next(filter(_REPEAT.fullmatch, repeating), None)):
            yield (
                f"{brief(name)} looks like a repeat, so the luckiest run wins; "
                f"{option('average', True)} with {option('decisions')} compares means"
            )

    def warnings(self) -> Iterator[str]:
        if name := next(filter(_CONSTRAINT.search, self._names.values()), None):
            name = re.sub(r"\.\d+$", "", name) if self._is_nested else name
            yield (
                f"the column {brief(name)} is not used, so infeasible rows may be kept; "
                f"use {option('constraints', name)} or {option('where')}"
            )


def _has_repeats(values: Counter[str]) -> bool:
    return 1 < len(values) < values.total()
