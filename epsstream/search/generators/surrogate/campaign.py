"""Which goals there are, when they stop and reopen, and whose turn it is."""

from collections import Counter

import numpy as np

from ....arguments import Floats
from ....checkpoint.search_state import Arrays
from ....problems.box import Box
from ..evolve.parents import NEIGHBOURHOOD
from .front import MOVED, anchor_rows, leads, widest_gap
from .goals import FIRST_RADIUS, LEAST_FIRST_RADIUS, Goal, Kind, Purpose, State, Trial, table_of
from .pool import Pool

_PASSED = 0.01  # of its range: an end that moves less than this stays settled
_BACK_OFF = 1.5  # a stalled goal is tried again once the search is this many times as long
_GAPS = 3  # that are filled at once, for each objective: the middle of a front matters most
_GAP_RADIUS = 1.5  # times the distance between a gap's two designs, since the way may be curved
_MOST_REMEMBERED = 300  # trials, anchors and gaps that were visited, so that memory is bounded
_MOST_OUT = 3  # spare designs of one goal, or one for each variable: more would teach nothing
_HANDED_OVER = 2  # turns that "evolve" gets for each stalled goal


class Campaign:
    """A surrogate search's memory, unpacked so that one `ask` or `tell` can change it."""

    def __init__(self, memory: Arrays, box: Box) -> None:
        self.box, self.pool = box, Pool.of(memory, box)
        self.goals = [Goal.from_row(row) for row in memory.get("goals", ())]
        self.trials = [Trial.from_row(row) for row in memory.get("trials", ())]
        self.reached, self.visited = (
            memory.get(name, np.empty((0, 0))) for name in ("reached", "visited")
        )
        clock = memory.get("clock", np.zeros((1, 5)))[0].tolist()
        # `drift` is the tolerances that the front has gained since it last counted as moved.
        self.told, self.serials, self.moved_at, self.drift, self.has_no_gaps = clock

    def arrays(self) -> Arrays:
        clock = np.array([[self.told, self.serials, self.moved_at, self.drift, self.has_no_gaps]])
        tables = {"goals": table_of(self.goals), "trials": table_of(self.trials), "clock": clock}
        return self.pool.arrays() | tables | {"reached": self.reached, "visited": self.visited}

    def those(self, state: State, *kinds: Kind) -> list[Goal]:
        return [goal for goal in self.goals if goal.state == state and goal.kind in kinds]

    def new_goal(self, kind: Kind, index: int = 0) -> Goal:
        self.serials += 1
        unknown = np.full(self.pool.k, np.nan)
        self.goals.append(Goal(self.serials, kind, index, reference=unknown, scales=unknown))
        return self.goals[-1]

    # Where the search stands

    @property
    def front_rests(self) -> bool:
        """Whether every goal on the front is done, or else has stalled and long gained nothing."""
        if not (len(self.pool.front) and self.has_no_gaps):
            return False
        if self.those(State.ACTIVE, Kind.BEST, Kind.GAP):
            return False
        is_stalled = bool(self.those(State.STALLED, Kind.BEST, Kind.GAP))
        return not is_stalled or self.told >= _BACK_OFF * self.moved_at

    def settled_ends(self) -> Floats | None:
        if not self.front_rests:
            return None
        ends, free = np.full((2, self.box.n), np.nan), np.flatnonzero(self.box.free)
        for goal in self.those(State.DONE, Kind.END):
            variable, side = divmod(int(goal.index), 2)
            row = self.pool.ends[int(goal.index)]
            ends[side, free[variable]] = self.pool.X[row, free[variable]]
        return ends

    # Asking

    def open_goals(self, rng: np.random.Generator) -> list[Goal]:
        """The goals to work on now: the front's, then the ends, and then those of other regions."""
        pool = self.pool
        for index in range(sum(goal.kind == Kind.BEST for goal in self.goals), max(pool.k, 1)):
            self.new_goal(Kind.BEST, index)
        if len(pool.front):
            self._open_gaps(rng)
        if self.front_rests and pool.tolerance.any():
            for index in range(sum(goal.kind == Kind.END for goal in self.goals), 2 * pool.n):
                self.new_goal(Kind.END, index).radius = NEIGHBOURHOOD
            if ends := self.those(State.ACTIVE, Kind.END):
                return ends
        goals = self.those(State.ACTIVE, Kind.BEST, Kind.GAP)
        # With no tolerance there is always a gap, so scouts do not wait for the last one.
        if self.those(State.ACTIVE, Kind.BEST) or (goals and pool.tolerance.any()):
            return goals
        return goals + (
            self.those(State.ACTIVE, Kind.SCOUT, Kind.OUTPOST) or [self.new_goal(Kind.SCOUT)]
        )

    def _open_gaps(self, rng: np.random.Generator) -> None:
        while (
            not self.has_no_gaps and len(self.those(State.ACTIVE, Kind.GAP)) < _GAPS * self.pool.k
        ):
            gap = widest_gap(self.pool, anchor_rows(self.pool, self.reached), self.visited, rng)
            if gap is None:
                self.has_no_gaps = True
                return
            goal = self.new_goal(Kind.GAP)
            goal.reference, goal.scales, distance = gap
            goal.radius = min(max(distance * _GAP_RADIUS, LEAST_FIRST_RADIUS), FIRST_RADIUS)
            self.visited = _with_row(self.visited, goal.reference)
            self._reopen_ends()

    def evolve_share(self, goals: list[Goal]) -> float:
        turns = _HANDED_OVER * len(self.those(State.STALLED, Kind.BEST, Kind.GAP, Kind.END))
        return turns / (turns + max(sum(not goal.is_roaming for goal in goals), 1))

    def next_in_turn(self, goals: list[Goal]) -> Goal:
        """The goal with the fewest designs out, or a new scout if all have enough.

        Of equals it is the one that has waited longest, so endless new gaps starve no older goal.
        """
        out = Counter(trial.goal for trial in self.trials)
        goal = min(goals, key=lambda each: out[each.serial])
        self.goals.sort(key=lambda each: each is goal)  # to the back of the line
        if out[goal.serial] > max(self.pool.n, _MOST_OUT) or (
            out[goal.serial] and goal.kind == Kind.SCOUT
        ):
            return self.new_goal(Kind.SCOUT)
        return goal

    def is_stepping(self, goal: Goal) -> bool:
        return any(
            each.goal == goal.serial and each.purpose == Purpose.STEP for each in self.trials
        )

    def stop(self, goal: Goal, state: State, rng: np.random.Generator) -> None:
        pool, centre = self.pool, goal.centre_in(self.pool)
        goal.state, goal.stopped_at = state, self.told
        if goal.kind in (Kind.BEST, Kind.END):
            goal.mark = self._value_of(goal)
        elif goal.is_roaming or state == State.DONE:
            self.goals = [each for each in self.goals if each is not goal]
        if centre is None or not pool.feasible[centre]:
            return
        if goal.kind in (Kind.BEST, Kind.GAP):
            self.reached, self.has_no_gaps = _with_row(self.reached, pool.F[centre]), False
        if goal.kind == Kind.SCOUT and pool.good[centre] and pool.tolerance.any():
            self._open_outposts(goal, centre, rng)

    def _open_outposts(self, scout: Goal, centre: int, rng: np.random.Generator) -> None:
        """In a new region every end is tried, and in a known one a single end, from a new side."""
        pool = self.pool
        was_known = pool.good & (np.arange(len(pool)) < len(pool) - (self.told - scout.mark))
        distances = np.abs(pool.unit[was_known] - pool.unit[centre]).max(axis=1)
        is_new = distances.min(initial=np.inf) >= NEIGHBOURHOOD
        ends = range(2 * pool.n) if is_new else [int(rng.integers(2 * pool.n))]
        for end in ends:
            outpost = self.new_goal(Kind.OUTPOST, end)
            outpost.centre, outpost.radius = scout.centre, scout.radius

    # Telling

    def converging_keys(self) -> list[float]:
        """Of the designs that are out for a goal on the front, or for a scout."""
        serials = {goal.serial for goal in self.goals if not goal.is_end}
        return [trial.key for trial in self.trials if trial.goal in serials]

    def learn(self, pool: Pool, keys: list[float]) -> None:
        """Take in a pool that has the results of these designs."""
        old, self.pool = self.pool, pool
        self.told += len(keys)
        if (pool.k, pool.G.shape[1]) != (old.k, old.G.shape[1]):  # these are the first values
            self.goals, self.trials, self.has_no_gaps = [], [], False
        active = {goal.serial: goal for goal in self.goals if goal.state == State.ACTIVE}
        # A trial that is overtaken by twice as many results as there are trials may never come.
        overdue, waiting, told = self.told - 2 * len(self.trials) - len(keys), [], set(keys)
        for trial in self.trials:
            if trial.key not in told and trial.told >= overdue:
                waiting.append(trial)
            elif trial.key in told and trial.goal in active:
                active[trial.goal].learn(trial, pool)
        self.trials = waiting[-_MOST_REMEMBERED:]
        if len(pool.front):
            self._follow_front(old)
        self._review_stopped()
        if len(pool) > pool.room:
            centres = np.isin(pool.keys, [goal.centre for goal in self.goals])
            self.pool = pool.trimmed(
                np.r_[np.flatnonzero(centres), anchor_rows(pool, self.reached)]
            )

    def _follow_front(self, old: Pool) -> None:
        pool = self.pool
        if len(old.front) and pool.front[-1] < len(old):
            return
        if not pool.tolerance.any():
            self.has_no_gaps = False
        gain = np.inf
        if len(old.front):
            best, was_best = pool.F[pool.front].min(axis=0), old.F[old.front].min(axis=0)
            anchors = old.F[anchor_rows(old, self.reached)]
            gain = max(((was_best - best) / pool.units(best)).max(), leads(pool, anchors)[0].max())
        self.drift += gain
        if self.drift > MOVED:
            self.moved_at, self.drift, self.has_no_gaps = self.told, 0, False
            self._reopen_ends()

    def _reopen_ends(self) -> None:
        for goal in self.those(State.DONE, Kind.END):
            goal.activate()

    def _review_stopped(self) -> None:
        """A goal that is done reopens when it is passed. One that stalled waits a while too."""
        for goal in [each for each in self.goals if each.state != State.ACTIVE]:
            if goal.state == State.STALLED and self.told < _BACK_OFF * goal.stopped_at:
                continue
            if goal.kind == Kind.GAP:
                self.goals = [each for each in self.goals if each is not goal]
            elif self._has_changed(goal):
                goal.activate()

    def _value_of(self, goal: Goal) -> float:
        pool, index = self.pool, int(goal.index)
        if not len(pool.front):
            return np.nan
        if goal.kind == Kind.BEST:
            return float(pool.F[pool.front, index].min())
        return float(pool.unit[pool.ends[index], index // 2])

    def _has_changed(self, goal: Goal) -> bool:
        pool, index = self.pool, int(goal.index)
        if not len(pool.front):
            return True
        if goal.kind == Kind.BEST:
            allowed = MOVED * pool.units(pool.F[pool.front].min(axis=0))[index]
        else:
            allowed = _PASSED * pool.width(index // 2)
        return not abs(self._value_of(goal) - goal.mark) <= allowed


def _with_row(table: Floats, row: Floats) -> Floats:
    return np.concatenate([table.reshape(-1, len(row)), row[None]])[-_MOST_REMEMBERED:]
