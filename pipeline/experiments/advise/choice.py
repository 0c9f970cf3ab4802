"""From a question to a ranking: first what can be proven, and then what else is worth knowing."""

import math
from dataclasses import dataclass

from pipeline.errors import InputError
from pipeline.experiments.advise.arq_plans import MOST_RETRIES
from pipeline.experiments.advise.budget import Budget
from pipeline.experiments.advise.combining import combining_plans
from pipeline.experiments.advise.designs import Scheme
from pipeline.experiments.advise.framings import Family
from pipeline.experiments.advise.goals import Goal, Standard
from pipeline.experiments.advise.selection import Selection
from pipeline.experiments.advise.space import Space
from pipeline.experiments.advise.trials import CONTENDING, Trial

RANKED = 5
_PER_SCHEME = 2
_NEAREST = 3
_FAR_BEHIND, _BEHIND = 0.5, 0.9  # of the best efficiency, for a scheme's first design and its next
_NOTABLE = 1.01  # An unproven design is shown if it would gain that much.
_COMBINING_BELOW = 0.6  # If bit errors cost less of the airtime, it has little to gain.
_COMBINING_S = 4.0
_SAFER_BY = (1e-6, 1e-3)
_LEAST_SAFER_BY = 0.01
_SAFE_ENOUGH = 1e-15
_EXTRA_S = 2.0  # for each search after the first


@dataclass(frozen=True)
class Choice:
    selection: Selection
    ranking: list[Trial]
    safer: Trial | None
    has_tried_combining: bool


def choose(space: Space) -> Choice:
    selection = Selection(space)
    _fill_ranking(selection, Standard.PROVEN)
    _fill_ranking(selection, Standard.ESTIMATED)
    has_tried_combining = _try_combining(selection)
    if not _leaders(selection.trials):
        _fill_ranking(selection, Standard.OPTIMISTIC)
    if not _leaders(selection.trials):
        _find_nearest(selection)
    if not selection.trials:
        raise selection.refusal or selection.search.estimator.refusal or _no_design(selection)
    for factor in _SAFER_BY:
        _find_safer(selection, factor)
    trials = selection.contenders
    return Choice(selection, _ranking(trials), _safer(trials), has_tried_combining)


def _leaders(trials: list[Trial]) -> list[Trial]:
    """The best of each kind that meets the limits, and not too many of one scheme.

    An unproven design counts beside a proven one of its kind only if it is more efficient.
    """
    leaders: list[Trial] = []
    for trial in trials:
        design = trial.plan.design
        rivals = [each for each in leaders if each.plan.design.scheme is design.scheme]
        if trial.meets_limits and not trial.is_proven and leaders and leaders[0].is_proven:
            rivals = [each for each in rivals if each.efficiency * _NOTABLE > trial.efficiency]
        is_new = all(each.plan.design.kind != design.kind for each in rivals)
        if trial.meets_limits and is_new and len(rivals) < _PER_SCHEME:
            leaders.append(trial)
    return leaders


def _ranking(trials: list[Trial]) -> list[Trial]:
    """After the leaders come the unproven, and a miss, that would have beaten them."""
    nearest: dict[object, Trial] = {}
    for trial in trials:
        if not trial.meets_limits:
            nearest.setdefault(trial.plan.design.kind, trial)
    if not (leaders := _leaders(trials)):
        return list(nearest.values())[:_NEAREST]
    threshold = leaders[0].efficiency * _NOTABLE
    unproven = [each for each in leaders[RANKED:] if each.efficiency > threshold]
    misses = [each for each in nearest.values() if each.efficiency > threshold]
    return leaders[:RANKED] + unproven[:1] + misses[:1]


def _fill_ranking(selection: Selection, standard: Standard) -> None:
    def threshold(_: Family, scheme: Scheme) -> float:
        leaders, proven = _leaders(selection.trials), selection.proven_efficiency
        if standard is Standard.PROVEN:
            leaders = [each for each in leaders if each.efficiency <= proven]
        best = sorted((each.efficiency for each in leaders), reverse=True)
        if not best:
            return 0.0
        # With little left of the budget, or a winner already, only a new leader is worth a try.
        if not selection.has_time or (proven and standard is not Standard.PROVEN):
            return best[0] * _NOTABLE
        own = [each.efficiency for each in leaders if each.plan.design.scheme is scheme]
        behind = best[0] * (_BEHIND if own else _FAR_BEHIND)
        return max([behind, *best[RANKED - 1 : RANKED], *own[_PER_SCHEME - 1 :]])

    if standard is not Standard.PROVEN:
        selection.extend(_EXTRA_S)
    selection.best_first(Goal(selection.space.limits, standard), threshold)


def _try_combining(selection: Selection) -> bool:
    space, search = selection.space, selection.search
    leaders = sorted(_leaders(selection.trials), key=lambda trial: -trial.efficiency)
    may_gain = not (leaders and space.has_theory) or space.is_fixed("arq.combining")
    if leaders:
        framing, rates = leaders[0].plan.design.framing, leaders[0].plan.rates
        yielded = framing.dimension / framing.length * (1 - rates.failed)
        may_gain |= space.base.channel.is_soft or yielded < _COMBINING_BELOW
    if not may_gain or (space.is_fixed("arq.combining") and space.arq.combining == "none"):
        return False
    selection.extend(_EXTRA_S)
    leader = leaders[0].plan.design.framing.family if leaders else None
    plans = sorted(combining_plans(search, leader, Budget(_COMBINING_S)), key=lambda p: p.rank)
    for plan in plans:
        selection.plans[plan.design] = plan
        if plan.excess == 1 and plan.efficiency > selection.proven_efficiency:
            selection.trial(plan)
    return True


def _find_nearest(selection: Selection) -> None:
    def threshold(_: Family, __: Scheme) -> float:
        return 0.0 if len(selection.trials) < enough else math.inf

    enough = len(selection.trials) + _NEAREST
    selection.extend(_EXTRA_S)
    selection.best_first(Goal(selection.space.limits, Standard.ESTIMATED), threshold, misses=True)


def _safer(trials: list[Trial]) -> Trial | None:
    """As well proven as the winner, nearly as efficient, and far less often wrong."""
    best = trials[0]
    if not best.meets_limits or best.undetected < _SAFE_ENOUGH:
        return None
    peers = (each for each in trials if each.rank[:-1] == best.rank[:-1])
    near = (each for each in peers if each.efficiency >= CONTENDING * best.efficiency)
    safest = min(near, key=lambda each: max(each.undetected, _SAFE_ENOUGH))
    return safest if safest.undetected <= _LEAST_SAFER_BY * best.undetected else None


def _find_safer(selection: Selection, factor: float) -> None:
    best = selection.contenders[0]
    target = max(best.undetected * factor, _SAFE_ENOUGH * _LEAST_SAFER_BY)

    least, enough = CONTENDING * best.efficiency, len(selection.trials) + 2
    kinds = {each.plan.design.kind for each in selection.trials if each.efficiency >= least}

    def threshold(family: Family, scheme: Scheme) -> float:
        safer = _safer(selection.contenders)
        is_found = safer and safer.undetected <= max(target, _SAFE_ENOUGH)
        is_near = (family.name, scheme) in kinds or (family.name == "none" and scheme is Scheme.ARQ)
        return least if is_near and not is_found and len(selection.trials) < enough else math.inf

    if best.meets_limits and best.undetected >= _SAFE_ENOUGH:
        selection.extend(_EXTRA_S / 2)
        standard = Standard.PROVEN if best.is_proven else Standard.ESTIMATED
        selection.best_first(Goal(selection.space.limits, standard, safer_than=target), threshold)


def _no_design(selection: Selection) -> InputError:
    space = selection.space
    if not selection.search.kinds():
        return InputError("The keys that --set gives rule out every mode. Leave one of them out.")
    if selection.search.plans:
        return InputError(
            "On this link hardly any frame gets through, so with that many retries no run "
            f"would end. Set arq.max_retries to {MOST_RETRIES} or fewer, or leave it out."
        )
    return InputError(
        f"No design has a frame that fits in {space.most_coded_bits // 8} bytes. "
        "Raise frame.max_bytes, or set a shorter payload or a code of higher rate."
    )
