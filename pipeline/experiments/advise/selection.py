"""Which plans get a trial, in what order, and what is done when one fails: a best-first search."""

import heapq
from collections.abc import Callable, Iterator

from pipeline.errors import InputError
from pipeline.experiments.advise.budget import Budget
from pipeline.experiments.advise.designs import Design, Plan, Rank, Scheme
from pipeline.experiments.advise.framings import Family
from pipeline.experiments.advise.goals import Goal, Standard
from pipeline.experiments.advise.margins import with_less_margin, with_more_margin
from pipeline.experiments.advise.proving import try_plan
from pipeline.experiments.advise.search import Search
from pipeline.experiments.advise.space import Space
from pipeline.experiments.advise.trials import Trial

SEARCH_S = 6.0
TRIALS_S = 9.0
_MOST_TRIES = 4
_WITHIN_REACH = 0.85  # of the best proven efficiency, for a try with less margin
_LEAST_GAIN = 1.015  # for which a design that is already proven is tried again

Threshold = Callable[[Family, Scheme], float]
"""The efficiency that a kind of design must be able to reach, to be worth more work."""


class Selection:
    def __init__(self, space: Space) -> None:
        self.space, self.search_budget, self.budget = space, Budget(SEARCH_S), Budget(TRIALS_S)
        self.search = Search(space, self.search_budget)
        self.plans: dict[object, Plan] = {}
        """The latest of each family, scheme and goal, whether or not it came to a trial."""
        self.untried: dict[Family, float] = {}
        """Those that were dropped as the budget was spent, with the efficiency they might reach."""
        self.refusal: InputError | None = None
        """Why the last design that could not be run was refused."""
        self._trials: dict[Design, Trial] = {}

    @property
    def trials(self) -> list[Trial]:
        """The best first."""
        return sorted(self._trials.values(), key=lambda trial: trial.rank)

    @property
    def contenders(self) -> list[Trial]:
        """The same, without those that are needlessly complex."""
        trials = self.trials
        return [each for each in trials if not any(map(each.is_needless_beside, trials))]

    @property
    def proven_efficiency(self) -> float:
        return max((each.efficiency for each in self._trials.values() if each.is_proven), default=0)

    @property
    def has_time(self) -> bool:
        return self.search_budget.left_s > SEARCH_S / 2 and self.budget.left_s > TRIALS_S / 2

    def extend(self, seconds: float) -> None:
        """A further search gets some time of its own, however much the last one took."""
        for budget in (self.search_budget, self.budget):
            budget.left_s = max(budget.left_s, seconds)

    def best_first(self, goal: Goal, threshold: Threshold, *, misses: bool = False) -> None:
        """Each kind of design takes its next, costlier step only while it may still be best."""
        searches = [(kind, self._steps(*kind, goal, threshold)) for kind in self.search.kinds()]
        heap = [(next(steps), order) for order, (_, steps) in enumerate(searches)]
        heapq.heapify(heap)
        while heap:
            potential, order = heapq.heappop(heap)
            (family, scheme), steps = searches[order]
            is_behind = -potential.waste < threshold(family, scheme)
            if is_behind or (potential.excess > 1 and not misses):
                continue
            refusals = self.search_budget.refusals
            if later := next(steps, None):
                heapq.heappush(heap, (later, order))
            elif self.search_budget.refusals > refusals and potential.excess == 1:
                self.untried[family] = max(self.untried.get(family, 0), -potential.waste)

    def _steps(
        self, family: Family, scheme: Scheme, goal: Goal, threshold: Threshold
    ) -> Iterator[Rank]:
        """Before each step, yields the best rank that may yet come of it."""
        search, proven, slack = self.search, 0.0, self._screening_slack(family)
        yield Rank(1, -(ceiling := search.ceiling(family.rate)))
        for _ in range(_MOST_TRIES):
            # Each scheme is screened in full once, to say why it is left out.
            floor = threshold(family, scheme) / slack if self.best_plan(scheme) else 0
            if not (plan := search.screen(family, scheme, goal, floor)):
                return
            self.plans[family, scheme, goal] = plan
            yield Rank(plan.excess, -min(plan.efficiency * slack, ceiling))
            if not (plan := search.refine(plan, scheme, goal)):
                return
            self.plans[family, scheme, goal] = plan
            if proven and (plan.excess > 1 or plan.efficiency < proven * _LEAST_GAIN):
                return
            yield Rank(plan.excess, -plan.efficiency)
            if not (trial := self.trial(plan)) or not (corrected := self._corrected(goal, trial)):
                return
            goal, proven = corrected, max(proven, plan.efficiency * trial.is_proven)

    def _screening_slack(self, family: Family) -> float:
        """By how much a climb may better the screening."""
        if self.space.has_theory and not family.is_soft:
            return 1.03 if self.space.chain else 1.0
        return 1.1 if self.space.has_theory else 1.4

    def best_plan(self, scheme: Scheme) -> Plan | None:
        plans = (plan for plan in self.plans.values() if plan.design.scheme is scheme)
        return min(plans, key=lambda plan: plan.rank, default=None)

    def trial(self, plan: Plan) -> Trial | None:
        """None if the scenario is past one of its limits."""
        if plan.design not in self._trials:
            try:
                trial = try_plan(self.space, plan, self.budget, self.proven_efficiency)
            except InputError as error:
                self.refusal = error
                return None
            self._trials[plan.design] = trial
        return self._trials[plan.design]

    def _corrected(self, goal: Goal, trial: Trial) -> Goal | None:
        """The goal for another try, if one is worth it."""
        is_settled = trial.is_proven if goal.standard is Standard.PROVEN else trial.meets_limits
        reach = _WITHIN_REACH if trial.is_proven else 1
        could_win = trial.plan.efficiency > reach * self.proven_efficiency
        if trial.plan.excess > 1 or self.budget.left_s <= 0 or not could_win:
            return None
        if is_settled:
            return with_less_margin(goal, trial)
        if trial.row:
            counts = trial.row["counts"]["transmissions"]
            self.search.estimator.learn(trial.plan.design.framing, counts)
        return with_more_margin(goal, trial)
