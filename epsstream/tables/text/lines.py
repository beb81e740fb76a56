"""A block of lines that is split only if it has to be."""

import io
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np


class Lines(Sequence[str]):
    """Whole lines with their endings. Making a string of each takes as long as parsing them."""

    def __init__(self, text: str) -> None:
        self.text = text
        codes = np.frombuffer(text.encode("latin-1", "replace"), np.uint8)  # a byte per character
        ends = codes == ord("\n")
        if "\r" in text:
            ends[:-1] |= (codes[:-1] == ord("\r")) & ~ends[1:]
        ends[-1:] = True
        self._bounds = np.concatenate([[0], np.flatnonzero(ends) + 1])
        starts = codes[self._bounds[:-1]]
        self._any_may_be_blank = bool(
            ((starts <= ord(" ")) | (starts > 127) | (starts == ord("?"))).any()
        )

    def __len__(self) -> int:
        return len(self._bounds) - 1

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return self._all[index]
        index = range(len(self))[index]
        return self.text[self._bounds[index] : self._bounds[index + 1]]

    def __iter__(self) -> Iterator[str]:
        return iter(self._all)

    def has_blank_line(self) -> bool:
        return self._any_may_be_blank and any(map(str.isspace, self._all))

    @cached_property
    def _all(self) -> list[str]:
        lines = self.text.splitlines(keepends=True)
        if len(lines) == len(self):
            return lines
        return io.StringIO(self.text, newline="").readlines()  # slower, but ignores form feeds


def whole_text(lines: Sequence[str]) -> str:
    return lines.text if isinstance(lines, Lines) else "".join(lines)
