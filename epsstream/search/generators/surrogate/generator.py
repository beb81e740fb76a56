"""Turns the goals' steps into designs, and hands over to "evolve" where models do not serve."""

from collections.abc import Sequence

import numpy as np

from ....archive import StreamArchive
from ....arguments import Floats
from ....checkpoint.search_state import Arrays
from ....problems.problem import Problem
from ..evolve import Evolve
from ..evolve.parents import Parents
from ..interface import Evaluated, Generator
from ..tried import keys_of, with_tried, without_repeats
from .campaign import Campaign
from .goals import FIRST_RADIUS, Goal, Kind, Purpose, State, Trial
from .steps import Proposal, Stepper, designs_of

_MOST_VARIABLES = 30  # a model needs n² / 2 points, and its time grows with the cube of that
_FEWEST_LEVELS = 10  # whole numbers with fewer values are too coarse for any slope
_CHUNK_PART = 1000  # a model that has been run this often is cheap, so chunks may grow
_SCOUT_CHOICES = 10  # a scout starts from the loneliest of this many places


class Surrogate(Generator):
    learns = needs_results = models_constraints = True
    in_flight = 4  # more would keep more workers busy, and each design would know less

    def __init__(self, problem: Problem, archive: StreamArchive, seed: int) -> None:
        super().__init__(problem, archive, seed)
        box, self._evolve = self.box, Evolve(problem, archive, seed)
        is_fine = ~box.integer | (box.upper - box.lower + 1 >= _FEWEST_LEVELS)
        self._has_models = bool((box.free & is_fine).any() and box.free.sum() <= _MOST_VARIABLES)

    def chunk_size(self, position: int) -> int:
        return position // _CHUNK_PART + 1

    def settled_ends(self, memory: Arrays) -> Floats | None:
        return memory.get("settled ends")

    def tell(self, memory: Arrays, results: Evaluated) -> Arrays:
        memory = with_tried(memory, results.X)
        if not self._has_models:
            return self._evolve.learn(memory, results)
        campaign, keys = Campaign(memory, self.box), keys_of(results.X)
        if "elite" in memory:
            # Steps that close in on one point would crowd out the parents that can leave a kink.
            is_apart = ~np.isin(keys, campaign.converging_keys())
            memory = self._evolve.learn(memory, Evaluated(*(part[is_apart] for part in results)))
        tolerance = self.tolerance(k) if (k := results.F.shape[1]) else campaign.pool.tolerance
        with np.errstate(all="ignore"):  # a model of extreme values overflows, and is then not used
            pool = campaign.pool.with_results(results, self.box, tolerance)
            campaign.learn(pool, keys.tolist())
        memory = {name: table for name, table in memory.items() if name != "settled ends"}
        if (ends := campaign.settled_ends()) is not None:
            memory["settled ends"] = ends
        return memory | campaign.arrays()

    def ask(
        self, memory: Arrays, position: int, count: int, waiting: Sequence[Floats]
    ) -> tuple[Floats, Arrays]:
        if not self._has_models:
            return self._evolve.ask(memory, position, count, waiting)
        box, rng, campaign = self.box, self.random_at(position), Campaign(memory, self.box)
        out = np.concatenate([np.empty((0, box.n)), *waiting])
        X = self._first_designs(campaign, out, position, count, rng)
        X = without_repeats(X, memory, [out], box, rng)
        bred = 0
        with np.errstate(all="ignore"):
            while len(X) + bred < count:
                goals = campaign.open_goals(rng)
                if rng.random() < campaign.evolve_share(goals):
                    bred += 1
                elif (x := self._next_design(campaign, goals, memory, [out, X], rng)) is not None:
                    X = np.concatenate([X, x])
        if bred:
            if "elite" not in memory:
                memory = self._evolve.learn(memory, campaign.pool.founders())
            rest = 1.0 if campaign.front_rests else Parents.of(memory, box.n).rest()
            children, memory = self._evolve.breed(memory, bred, [out, X], rest, rng)
            X = np.concatenate([X, children])
        return X, memory | campaign.arrays()

    def _first_designs(
        self, campaign: Campaign, out: Floats, position: int, count: int, rng: np.random.Generator
    ) -> Floats:
        """The centre and a step each way along each axis. Then any, until a model can be fitted."""
        n, usable = campaign.pool.n, np.count_nonzero(~np.isnan(campaign.pool.violations))
        star = 0.5 + FIRST_RADIUS * np.concatenate([np.zeros((1, n)), np.eye(n), -np.eye(n)])
        X = designs_of(self.box, star[position:][:count])
        if usable > n:
            return X
        return np.concatenate([X, self.box.sample(rng.random((count - len(X), self.box.n)))])

    def _next_design(
        self,
        campaign: Campaign,
        goals: list[Goal],
        memory: Arrays,
        waiting: list[Floats],
        rng: np.random.Generator,
    ) -> Floats | None:
        """From the goal whose turn it is, or None if that has stopped."""
        box, pool = self.box, campaign.pool
        goal = campaign.next_in_turn(goals)
        out = np.concatenate(waiting)
        is_trial = np.isin(keys_of(out), [trial.key for trial in campaign.trials])
        out = box.to_unit(out[is_trial])[:, box.free]
        if goal.kind == Kind.SCOUT and np.isnan(goal.mark):
            x = without_repeats(self._lonely_design(campaign, out, rng), memory, waiting, box, rng)
            campaign.trials.append(Trial(keys_of(x)[0], goal.serial, Purpose.STEP, campaign.told))
            goal.mark = campaign.told
            return x
        proposal: Proposal | State = State.STALLED
        if (centre := goal.centre_in(pool)) is not None and not goal.has_stalled(pool):
            stepper = Stepper(pool, box, campaign.reached, out, rng)
            proposal = stepper.propose(goal, centre, campaign.is_stepping(goal))
        if isinstance(proposal, State):
            campaign.stop(goal, proposal, rng)
            return None
        x = without_repeats(designs_of(box, proposal.unit[None]), memory, waiting, box, rng)
        about = keys_of(x)[0], goal.serial, proposal.purpose, campaign.told
        step = pool.keys[proposal.centre], proposal.radius, proposal.length, proposal.gain
        campaign.trials.append(Trial(*about, *step, proposal.predicted, proposal.allowed))
        return x

    def _lonely_design(self, campaign: Campaign, out: Floats, rng: np.random.Generator) -> Floats:
        """Far from all that were evaluated, and not nearest to one that failed."""
        from scipy.spatial.distance import cdist

        pool, X = campaign.pool, self.box.sample(rng.random((_SCOUT_CHOICES, self.box.n)))
        distances = cdist(self.box.to_unit(X)[:, self.box.free], np.concatenate([pool.unit, out]))
        failed = np.r_[np.isnan(pool.violations), np.zeros(len(out), bool)]
        return X[[(distances.min(axis=1) * ~failed[distances.argmin(axis=1)]).argmax()]]
