"""Tells which of a file's rows a search has had, even if the file was moved or saved again.

The variables' sums show whether a file still starts with those rows. A bottom-k sketch, the few
least of the rows' hashes, shows whether it has them anywhere, as an edited copy would.
"""

import math
import operator
import os
from collections.abc import Mapping

import numpy as np

from ..._data import Floats
from ..._data.variables import ROUNDING
from ...problems.box import Box
from ..evaluations import Evaluations
from ..generators.tried import rough_keys_of
from ..state import Bookmark

_SKETCH_SIZE = 64  # hashes; they give the share of rows that two files have in common to a tenth
# To hash one row costs nearly as much as to hash hundreds, so the sketch may lag by this share of
# the rows, but by no more than this many.
_LAG, _MOST_LAGGING = 1 / 16, 4096
# Designs rounded to this share of their range leave the sums far nearer than others would.
_COARSE = 1e-3


class RunningBookmark:
    """A bookmark that is updated as rows are added."""

    def __init__(self, variables: int) -> None:
        self._rows, self._sums, self._sketch = 0, [0.0] * variables, tuple[float, ...]()
        self._lagging: list[Evaluations] = []
        self._sketched, self._results = 0, (0.0, 0.0)

    @property
    def bookmark(self) -> Bookmark:
        return Bookmark(self._rows, tuple(self._sums), self._sketch, self._results)

    def add(self, results: Evaluations) -> None:
        self._rows += len(results)
        sums, total, size = _sums_of(results)
        self._sums = list(map(operator.add, self._sums, sums))
        self._results = self._results[0] + total, self._results[1] + size
        self._lagging.append(results)
        if self._rows - self._sketched > min(_LAG * self._rows, _MOST_LAGGING):
            hashes = _hashes_of(Evaluations.joined(self._lagging))
            if len(self._sketch) == _SKETCH_SIZE:
                hashes = hashes[hashes < self._sketch[-1]]
            self._sketch = tuple(np.union1d(self._sketch, hashes)[:_SKETCH_SIZE].tolist())
            self._lagging, self._sketched = [], self._rows


class Survey:
    """A comparison of a file's rows with a search's bookmarks."""

    def __init__(self, bookmarks: Mapping[str, Bookmark], box: Box) -> None:
        self._bookmarks, self._box, self.rows = bookmarks, box, 0
        self._starts = {key: RunningBookmark(box.n) for key in bookmarks}
        self._sought = [each for bookmark in bookmarks.values() for each in bookmark.sketch]
        self._found: dict[float, int] = {}  # by hash, the first row that has it

    def add(self, results: Evaluations) -> None:
        for key, bookmark in self._bookmarks.items():
            if bookmark.rows > self.rows:
                self._starts[key].add(results[: bookmark.rows - self.rows])
        if self._sought:
            hashes = _hashes_of(results)
            for row in np.flatnonzero(np.isin(hashes, self._sought)).tolist():
                self._found.setdefault(float(hashes[row]), self.rows + row)
        self.rows += len(results)

    def known_start(self, path: str) -> RunningBookmark | None:
        """Return the bookmark of the most rows at the file's start that the search has had."""
        starts = [self._starts[key] for key in self._bookmarks if self._fits(key, path)]
        for key, bookmark in self._bookmarks.items():
            if not starts and _is_same_file(key, path):
                raise ValueError(
                    f"journal {path} no longer starts with the {bookmark.rows:,} rows that this "
                    "archive has from it, as after sorting, rounding or removing some, or adding "
                    "a word to a list of numbers; give a new archive and no checkpoint, which will "
                    "take in all its rows"
                )
        return max(starts, key=lambda running: running.bookmark.rows, default=None)

    def copied_from(self, path: str, known: int) -> str | None:
        """Return the key of another journal that this file repeats, if there is one.

        It does if most of that journal's rows come after the `known` ones, or make up most of the
        rows there, or if it starts with a coarsely rounded copy of them.
        """
        for key, bookmark in self._bookmarks.items():
            shared = bookmark.rows * self._share_found(bookmark, range(known, self.rows))
            if 2 * shared > min(bookmark.rows, self.rows - known) and not self._fits(key, path):
                return key
            if bookmark.rows > known and self._is_coarse_copy(key):
                return key
        return None

    def has_other_results(self, start: RunningBookmark) -> bool:
        """Return whether the results in the known rows have been changed."""
        keys = (key for key, each in self._starts.items() if each is start)
        saved = (self._bookmarks[key].results for key in keys)
        total = start.bookmark.results[0]
        return any(abs(total - each[0]) > ROUNDING * each[1] for each in saved if each)

    def _is_coarse_copy(self, key: str) -> bool:
        spans = np.where(self._box.sizes == np.inf, self._box.upper - self._box.lower, 0)
        slack = _COARSE * self._bookmarks[key].rows ** 0.5 * spans
        return self._sums_agree(key, slack) and not self._sums_agree(key)

    def _sums_agree(self, key: str, more_slack: Floats | float = 0) -> bool:
        bookmark, start = self._bookmarks[key], self._starts[key].bookmark
        if (bookmark.rows, len(bookmark.sums)) != (start.rows, len(start.sums)):
            return False
        sizes = np.maximum(abs(self._box.lower), abs(self._box.upper))
        slack = ROUNDING * np.maximum(start.rows * sizes, np.abs(start.sums))
        return bool((np.abs(np.subtract(start.sums, bookmark.sums)) <= slack + more_slack).all())

    def _fits(self, key: str, path: str) -> bool:
        bookmark, start = self._bookmarks[key], self._starts[key].bookmark
        if not self._sums_agree(key):
            return False
        if _is_same_file(key, path) or (start.rows and not bookmark.sketch):
            return True
        # Another search with the same seed may have had the same designs, and other results.
        return self._share_found(bookmark, range(start.rows)) > 1 / 2

    def _share_found(self, bookmark: Bookmark, rows: range) -> float:
        found = sum(self._found.get(each, -1) in rows for each in bookmark.sketch)
        return found / max(len(bookmark.sketch), 1)


def _sums_of(results: Evaluations) -> tuple[list[float], float, float]:
    """Sum each variable, and the objectives that did not fail, with and without their signs."""
    if len(results) == 1:  # as a search writes them; numpy's calls would be a fifth of its cost
        f = results.F[0].tolist()
        if math.isnan(results.violations[0]) or not all(map(math.isfinite, f)):
            f = []
        return results.X[0].tolist(), sum(f), sum(map(abs, f))
    F = results.F[np.isfinite(results.F).all(axis=1) & ~np.isnan(results.violations)]
    with np.errstate(all="ignore"):
        return results.X.sum(axis=0).tolist(), float(F.sum()), float(abs(F).sum())


def _is_same_file(key: str, path: str) -> bool:
    """Return whether the key names this file. Formats up to 4 knew a journal by its name alone."""
    return key in (os.path.realpath(path), os.path.basename(path))


def _hashes_of(results: Evaluations) -> Floats:
    """Hash each design together with its first objective."""
    first = results.F[:, 0] if results.F.shape[1] else np.zeros(len(results))
    first = np.where(np.isfinite(first) & ~np.isnan(results.violations), first, 0)
    return rough_keys_of(np.column_stack([results.X, first]))
