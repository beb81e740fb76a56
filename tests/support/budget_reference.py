"""The rule of max_size, written for reading: the answer that the compiled archive must give.

docs/guarantees.md has the same steps in words. Objectives are minimised. A variable of 1e280 or
more is a text.

A thinning may choose any spacing that fills the room. So an archive takes the same points beside
the reference, which checks each of its thinnings against the promises, and goes on from there.
"""

import numpy as np
from reference import beats, front_of, loss_of, near, reach

from epsstream import StreamArchive
from epsstream._core import state_of

TEXT = 1e280


class Budget:
    def __init__(
        self, F, X=None, *, max_size, eps=0.0, rel_eps=0.0, delta=0.0, exclusion="objective",
        delta_x=0.0, maximize=False, designs=None, remembered=10_000,
    ):  # fmt: skip
        """Runs the rule. `designs` are what tells ties apart where there is no X."""
        self.F = np.asarray(F, float) * np.where(maximize, -1.0, 1.0)
        self.X = np.empty((len(F), 0)) if X is None else np.asarray(X, float)
        self.k, self.max_size, self.eps, self.rel_eps = self.F.shape[1], max_size, eps, rel_eps
        self.designs = designs or list(map(tuple, self.X.tolist()))
        self.spaced, self.least = self.F, np.full(self.k, delta, float)  # what step 2 compares
        if exclusion == "both":
            self.spaced = np.c_[self.F, self.X]
            self.least = np.r_[self.least, np.full(self.X.shape[1], delta_x)]
        # Step 2 looks at the objectives and, under "both", at the whole rows too.
        self.spaces = [self.F] if self.spaced is self.F else [self.F, self.spaced]
        self.least_radii = [self.least[: rows.shape[1]] for rows in self.spaces]
        self.members, self.front, self.best = [], self.F[:0], [None] * self.k
        self.boxes, self.full = {}, set()  # a box is (member, space): (least, most)
        self.set_radii(self.least_radii)
        self.sampled, self.front_room = remembered, max_size + remembered
        freed = max_size // 4 if max_size > 600 else max(max_size // 6, min(max_size // 4, 8))
        self.room, self.has_thinned, self.keeps_front = max_size - freed, False, True
        self.ends, self.last_front_size, self.front_moves = Ends(self), 0, 0
        self.archive, self.admitted = StreamArchive(
            eps, delta, rel_eps=rel_eps, max_size=max_size, exclusion=exclusion, maximize=maximize,
            delta_x=delta_x if exclusion == "both" else None,
        ), []  # fmt: skip
        for i, f in enumerate(F):
            self.archive.add(f, None if X is None else X[i], payload=designs and designs[i])
            self.admitted.append(self.add(i))

    def is_beaten(self, f):
        return beats(self.front, self.eps, f, self.rel_eps).any()

    def is_dominated(self, f):
        return beats(self.front, 0, f).any()

    def reachers(self, f):
        return self.front[(f <= reach(self.front, self.eps, self.rel_eps)).all(axis=1)]

    def has_neighbour(self, i):
        close = [
            [m for m in self.members if near(rows[m], rows[i], radius)]
            for rows, radius in zip(self.spaces, self.radii, strict=True)
        ]
        if self.keeps_ties() and (
            len(self.members) < self.room or tuple(self.F[i]) not in self.full
        ):
            return any(self.designs[m] == self.designs[i] for m in close[0])
        return all(close)

    def keeps_ties(self):
        return self.spaced is self.F and not self.radii[0].any()

    def add(self, i):
        f = self.F[i]
        is_nondominated = not (self.front <= f).all(axis=1).any()
        is_good = is_nondominated or len(self.reachers(f)) > 0
        # Step 1
        if self.is_beaten(f) or (self.has_thinned and not is_good):
            return False
        # Step 2
        is_repeated = (np.c_[self.F[self.members] == f, self.X[self.members] == self.X[i]]).all(1)
        is_end = is_good and self.ends.is_widened_by(i) and not is_repeated.any()
        wanted = is_end or not self.has_neighbour(i)
        # Step 3
        victims = [m for m in self.members if is_nondominated and self.is_evicted_by(m, i)]
        best = [
            i if m is None or (f[j], *f) < (self.F[m, j], *self.F[m]) else m
            for j, m in enumerate(self.best)
        ]
        wanted |= is_nondominated and (bool(victims) or self.keeps_front or i in best)
        if is_nondominated and (wanted or len(self.front) < self.front_room):
            displaced = beats(f, 0, self.front)
            self.front = np.vstack([self.front[~displaced], f])
            self.front_moves += displaced.any()
            self.ends.follow(f)
            self.full = set()
            is_end = self.ends.is_widened_by(i)
        if not (wanted or is_end):
            return False
        self.members, self.best = [*(m for m in self.members if m not in victims), i], best
        if is_end:
            self.ends.note(i)
        if self.has_dwindled():
            self.radii = self.least_radii
        self.set_radii(self.radii)
        for m in victims:
            if self.may_replace(i, m):
                for space in range(len(self.spaces)):
                    self.enclose(i, space, *self.boxes[m, space])
        if is_end or i in best:
            self.retire_predecessor()
        # Step 4
        if len(self.members) > self.max_size:
            self.thin()
        return True

    def retire_predecessor(self):
        is_large = self.max_size < len(self.front) <= 2 * self.front_room
        if self.keeps_front or not (is_large and self.radii[-1][: self.k].any()):
            return
        if len(self.members) < 3:
            return
        representative, m = self.members[-3:-1]
        is_needed = m in self.ends.holders() or any((self.F[m] == self.F[self.best]).all(axis=1))
        if (
            not is_needed
            and self.may_replace(representative, m)
            and self.ends.can_spare(m, representative)
        ):
            self.members.remove(m)
            for space in range(len(self.spaces)):
                self.enclose(representative, space, *self.boxes[m, space])

    def has_dwindled(self):
        if len(self.members) < 2 / 3 * self.max_size or 2 * len(self.front) < self.last_front_size:
            return True
        if self.front_moves < max(self.max_size - self.room, self.last_front_size // 8):
            return False
        self.front_moves, stride = 0, max(self.max_size // 50, 1)
        good = sum(len(self.reachers(self.F[m])) > 0 for m in self.members[::stride])
        return good * stride < 2 / 3 * self.max_size

    def is_evicted_by(self, m, i):
        f, old = self.F[i], self.F[m]
        return beats(f, self.eps, old, self.rel_eps) or (
            beats(f, 0, old) and self.may_replace(i, m) and self.ends.can_spare(m, i)
        )

    # The boxes

    def set_radii(self, radii):
        self.radii = radii
        for space, (rows, radius) in enumerate(zip(self.spaces, radii, strict=True)):
            for m in self.members:
                self.enclose(m, space, rows[m] - radius, rows[m] + radius)

    def enclose(self, m, space, least, most):
        old_least, old_most = self.boxes.get((m, space), (least, most))
        self.boxes[m, space] = np.minimum(least, old_least), np.maximum(most, old_most)

    def may_inherit(self, representatives, m, space, radius):
        """Whether each is near the member, and leaves no side of its box 3 spacings behind."""
        new, old = self.spaces[space][representatives], self.spaces[space][m]
        least, most = self.boxes[m, space]
        too_far = (new > old) & (new - least > 3 * radius) | (new < old) & (most - new > 3 * radius)
        return near(new, old, radius) & ~too_far.any(axis=-1)

    def may_replace(self, i, m):
        return all(self.may_inherit(i, m, *each) for each in enumerate(self.radii))

    # Step 4

    def thin(self):
        on_front = {m for m in self.members if not self.is_dominated(self.F[m])}
        kept = [m for m in self.members if m in on_front or len(self.reachers(self.F[m]))]
        self.ends = Ends(self)
        self.ends.choose(kept, on_front)
        must_stay = self.ends.holders() | set(self.best)
        self.keeps_front = 2 * len(self.front) <= self.max_size
        self.full, self.front_moves, radii = set(), 0, self.radii
        if len(kept) > self.room:
            fitting = self.keeps_ties() and self.fill_with_ties(kept, must_stay)
            kept, radii = fitting or self.spread(kept, on_front, must_stay)
        if len(self.front) > 2 * self.front_room:
            self.forget(kept)
        self.members, self.has_thinned, self.last_front_size = kept, True, len(self.front)
        self.set_radii(radii)

    def fill_with_ties(self, good, must_stay):
        """None if the distinct vectors leave no room."""
        lines, place = {}, {}
        for m in sorted(good, key=lambda m: m not in must_stay):
            line = lines.setdefault(tuple(self.F[m]), [])
            place[m] = len(line)
            line.append(m)
        needed = must_stay | {line[0] for line in lines.values()}
        if len(needed) > self.room:
            return None
        losses = loss_of(self.F[good], self.front, self.eps, self.rel_eps)
        loss = dict(zip(good, losses, strict=True))
        order = sorted(good, key=lambda m: (m not in needed, loss[m], place[m]))
        kept, cut = order[: self.room], order[self.room]
        for vector, line in lines.items():
            if (loss[line[0]], len(set(line) & set(kept))) >= (loss[cut], place[cut]):
                self.full.add(vector)
        for m in order[self.room :]:
            self.enclose(lines[tuple(self.F[m])][0], 0, *self.boxes[m, 0])
        return sorted(kept), self.radii

    def spread(self, good, on_front, must_stay):
        """Check the archive's choice, and take its members, radii and boxes."""
        state = state_of(self.archive)
        kept, gone = state.ids.tolist(), sorted(set(good) - set(state.ids.tolist()))
        radii = [np.array(state.budget[name]) for name in ("alike_radius", "radius")]
        radii, last = radii[: len(self.spaces)], len(self.spaces) - 1
        assert must_stay <= set(kept) <= set(good)
        assert not self.keeps_front or self.vectors(on_front) <= self.vectors(kept)
        assert len(kept) <= self.room
        assert len(kept) >= 0.95 * self.room or all(
            self.may_inherit(kept, m, last, self.least_radii[last]).any() for m in gone
        )
        for space, radius in enumerate(radii):
            assert (radius >= self.least_radii[space]).all()
            boxes = state.boxes[:, 2 * self.k * space :][:, : 2 * len(radius)]
            self.hand_over(space, radius, dict(zip(kept, boxes, strict=True)), gone)
        for m in gone:  # of near members, one that is better by more than rounding stays
            assert any(
                other in must_stay
                or other in on_front
                or not (m in on_front or beats(self.F[m], 0, self.F[other], rel_eps=1e-12))
                for other in np.compress(self.may_inherit(kept, m, 0, radii[0]), kept)
            )
        return kept, radii

    def vectors(self, members):
        return {tuple(self.F[m]) for m in members}

    def hand_over(self, space, radius, new_boxes, gone):
        """Each that goes must be in the box of a near member, which holds no more than those."""
        kept, rows = list(new_boxes), self.spaces[space]
        for m in kept:
            self.enclose(m, space, rows[m] - radius, rows[m] + radius)
        for m in gone:
            least, most = self.boxes[m, space]
            holders = [
                other
                for other in np.compress(self.may_inherit(kept, m, space, radius), kept)
                if (new_boxes[other][::2] <= least).all() and (most <= new_boxes[other][1::2]).all()
            ]
            assert holders or (rows[m] >= TEXT).any()  # different text is never near
            for other in holders:
                self.enclose(other, space, least, most)
        for m in kept:
            assert np.column_stack(self.boxes[m, space]).ravel().tolist() == new_boxes[m].tolist()

    def forget(self, kept):
        self.front = self.front[np.lexsort(self.front.T)]
        sample = self.front[np.arange(self.sampled) * len(self.front) // self.sampled]
        reachers = [self.reachers(self.F[m])[:1] for m in self.ends.holders()]
        self.front = front_of(np.unique(np.vstack([self.F[kept], *reachers, sample]), axis=0))


class Ends:
    def __init__(self, budget):
        self.budget, self.F, self.X = budget, budget.F, budget.X
        self.numbers = {(j, side): None for j in range(self.X.shape[1]) for side in (-1, 1)}
        self.texts, self.takes_texts = {}, True

    def holders(self):
        return {*self.numbers.values(), *self.texts.values()} - {None}

    def passed_by(self, i):
        return [
            (j, side)
            for (j, side), m in self.numbers.items()
            if self.X[i, j] < TEXT and (m is None or side * self.X[i, j] > side * self.X[m, j])
        ]

    def texts_won_by(self, i):
        budget, f, won = self.budget, self.F[i], []
        for key in ((j, x) for j, x in enumerate(self.X[i]) if x >= TEXT):
            held = self.F[self.texts[key]] if key in self.texts else None
            if held is None or budget.is_beaten(held):
                wins = self.takes_texts
            else:
                is_first_on_front = budget.is_dominated(held) and not budget.is_dominated(f)
                wins = beats(f, 0, held) or not len(budget.reachers(held)) or is_first_on_front
            won += [key] * bool(wins)
        return won

    def is_widened_by(self, i):
        return bool(self.passed_by(i) or self.texts_won_by(i))

    def can_spare(self, m, i):
        def is_safe(j, side):
            old, new = self.X[m, j], self.X[i, j]
            if old >= TEXT or (j, side) not in self.numbers:  # or there was no room for that end
                return old < TEXT or old == new
            holder = self.numbers[j, side]
            if old == new:
                return holder != m
            is_inside = holder is not None and side * old < side * self.X[holder, j]
            return is_inside or (side * new > side * old and new < TEXT)

        return all(is_safe(j, side) for j in range(self.X.shape[1]) for side in (-1, 1))

    def note(self, i):
        self.numbers |= dict.fromkeys(self.passed_by(i), i)
        self.texts |= dict.fromkeys(self.texts_won_by(i), i)

    def follow(self, vector):
        budget = self.budget
        for end, m in self.numbers.items():
            if m is not None and (
                beats(vector, budget.eps, self.F[m], budget.rel_eps)
                or not len(budget.reachers(self.F[m]))
            ):
                self.numbers[end] = None

    def choose(self, good, on_front):
        budget, ranks = self.budget, [m not in on_front for m in good]
        if (self.X[good] >= TEXT).any():
            ranks = loss_of(self.F[good], budget.front, budget.eps, budget.rel_eps)
        order = [good[at] for at in np.argsort(ranks, kind="stable")]
        for m in order:
            self.note(m)
        if len(self.holders()) > (room := budget.max_size // 4):
            wanted = [*self.numbers.values(), *(m for m in order if m in self.texts.values())]
            fitting = [m for m in dict.fromkeys(wanted) if m is not None][:room]
            self.numbers = {end: m for end, m in self.numbers.items() if m in fitting}
            self.texts = {key: m for key, m in self.texts.items() if m in fitting}
            self.takes_texts = False
