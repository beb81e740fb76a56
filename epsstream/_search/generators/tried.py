"""Remembers which designs have been drawn, so that none is evaluated twice."""

import numpy as np

from ..._data import Floats, Mask
from ..._storage.saved_search import Arrays
from ...problems.box import Box

_GENERATION = 1 << 15  # keys; two generations are kept, which is half a megabyte
_ATTEMPTS = 40  # if only a fifth of the box is new, these miss it once in 10,000 times
_MIXERS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)  # those of SplitMix64
_MOST_LISTED = 1 << 20  # designs; in a finite space of no more, every one is remembered
TRIED = "tried", "tried earlier"  # the names of the two generations in a memory
_NO_KEYS = np.empty((1, 0))


def keys_of(X: Floats) -> Floats:
    """Return a hash of each design, as a whole number that a float holds exactly."""
    bits = (X + 0.0).view(np.uint64) + np.arange(X.shape[1], dtype=np.uint64) * _MIXERS[1]
    for mixer in _MIXERS:
        bits = (bits ^ bits >> np.uint64(31)) * mixer
    return np.asarray((bits ^ bits >> np.uint64(31)).sum(axis=1) >> np.uint64(11), float)


def rough_keys_of(X: Floats) -> Floats:
    """Return hashes that nearly always stay the same when a spreadsheet rounds the designs."""
    fractions, exponents = np.frexp(X)
    return keys_of(np.ldexp(fractions.round(6), exponents))


def with_tried(memory: Arrays, X: Floats, box: Box) -> Arrays:
    newer, keys = memory.get("tried", _NO_KEYS)[0], np.unique(keys_of(X))
    if not len(keys := keys[~_among(keys, newer)]):
        return memory
    if len(newer) >= _GENERATION and box.size > _MOST_LISTED:
        return memory | {"tried earlier": newer[None], "tried": keys[None]}
    return memory | {"tried": np.insert(newer, newer.searchsorted(keys), keys)[None]}


def has_tried_all(memory: Arrays, box: Box) -> bool:
    return memory.get("tried", _NO_KEYS).size >= box.size


def known_keys(memory: Arrays, waiting: Floats) -> list[Floats]:
    """Return the keys of the designs that were tried or are waiting, in ascending runs."""
    return [*(memory.get(name, _NO_KEYS)[0] for name in TRIED), np.sort(keys_of(waiting))]


def is_known(keys: Floats, known: list[Floats]) -> Mask:
    return np.asarray(np.any([_among(keys, each) for each in known], axis=0))


def without_repeats(
    X: Floats, memory: Arrays, waiting: Floats, box: Box, rng: np.random.Generator
) -> Floats:
    """Move each design that was tried, is waiting or comes twice, as little as makes it new.

    If a finite box has too few others left, there are fewer designs.
    """
    X, keys, moved = X.copy(), keys_of(X), np.zeros(len(X), bool)
    known = known_keys(memory, waiting)
    for attempt in range(_ATTEMPTS + 1):
        is_repeat, order = is_known(keys, known), np.lexsort((moved, keys))
        is_repeat[order[1:]] |= keys[order[1:]] == keys[order[:-1]]
        if attempt == _ATTEMPTS or not (is_repeat.any() and box.free.any()):
            break
        X[is_repeat] = _nudged(X[is_repeat], attempt, box, rng)
        keys[is_repeat] = keys_of(X[is_repeat])
        moved |= is_repeat
    if not is_repeat.any() or box.size > _MOST_LISTED:
        return X
    left = box.all_designs()
    left = left[~is_known(keys_of(left), [*known, np.sort(keys[~is_repeat])])]
    return np.concatenate([X[~is_repeat], rng.permutation(left)[: np.count_nonzero(is_repeat)]])


def _nudged(X: Floats, attempt: int, box: Box, rng: np.random.Generator) -> Floats:
    """Move one variable of each design, further with each attempt. Later attempts draw afresh."""
    if 2 * attempt >= _ATTEMPTS:
        return box.sample(rng.random(X.shape))
    rows, columns = np.arange(len(X)), rng.choice(np.flatnonzero(box.free), len(X))
    unit = box.to_unit(X)
    outward = rng.random(len(X)) < 0.5
    upward = (unit[rows, columns] <= 0) | (outward & (unit[rows, columns] < 1))
    sizes = rng.random(len(X)) * 2.0 ** ((attempt - _ATTEMPTS / 2) / 2)
    unit[rows, columns] += np.where(upward, sizes, -sizes)
    # Rounding away from where it was moves a whole number by at least 1.
    X[rows, columns] = box.from_unit(unit, upward[:, None].astype(float))[rows, columns]
    if len(rows := rows[box.categorical[columns]]):  # no category is nearer than another
        X[rows, columns[rows]] = box.sample(rng.random(X.shape))[rows, columns[rows]]
    return X


def _among(keys: Floats, ascending: Floats) -> Mask:
    if not len(ascending):
        return np.zeros(len(keys), bool)
    return np.asarray(ascending.take(ascending.searchsorted(keys), mode="clip") == keys)
