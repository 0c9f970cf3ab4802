"""Chase combining and incremental redundancy, which have no theory: short runs choose."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from pipeline.errors import InputError
from pipeline.experiments.advise.arq_plans import MOST_RETRIES
from pipeline.experiments.advise.budget import (
    ARQ_FRAME_S,
    ROUND_TRIP_S,
    TRIAL_S,
    Budget,
    transmission_s,
)
from pipeline.experiments.advise.designs import Design, Plan, Scheme
from pipeline.experiments.advise.framings import Family, crc_bits
from pipeline.experiments.advise.goals import Goal, Standard
from pipeline.experiments.advise.runs import run_for
from pipeline.experiments.advise.screening import ErrorRates
from pipeline.experiments.advise.search import CRCS, Search
from pipeline.experiments.metrics import Metric
from pipeline.experiments.sweep.batches import fewest_frames
from pipeline.scenario.building import build_link
from stages.stats.theory import Slots

MOTHER_CODES = ("ldpc-1944-972", "ldpc-648-324", "conv-k7")
"""Of a low rate, and able to fill in what is punctured. The first two that fit are tried."""
_ROOM_BITS = 4096
_LONGEST_PILOT_S = 0.5
_PUNCTURED = (0.3, 0.55, 0.75, 0.9)  # The first rate, on the way from the code's own to 1.
_INCREMENTS = (0.05, 0.2)


def combining_plans(search: Search, leader: Family | None, budget: Budget) -> Iterator[Plan]:
    """The best way to combine, for each code that is tried."""
    usable = [family for family, scheme in search.kinds() if scheme in (Scheme.ARQ, Scheme.HYBRID)]
    mothers = [each for name in MOTHER_CODES for each in usable if each.name == name]
    of_mothers = (_without_combining(search, family) for family in mothers)
    others = (
        _without_combining(search, family)
        for family in usable
        if family is leader or len(usable) <= 2
    )
    for base in dict.fromkeys([*list(filter(None, of_mothers))[:2], *filter(None, others)]):
        chase = _varied(search, base, budget, combining="chase")
        if plans := [each for each in (chase, _incremental(search, base, budget)) if each]:
            yield min(plans, key=lambda plan: plan.rank)


def _incremental(search: Search, base: Design, budget: Budget) -> Plan | None:
    """Punctured further while that gains, and then with a smaller or a larger increment."""
    space, rate, best = search.space, base.framing.family.rate, None
    rates = sorted({round(rate + (1 - rate) * share, 2) for share in _PUNCTURED})
    for first_rate in [space.arq.first_rate] if space.is_fixed("arq.first_rate") else rates:
        plan = _varied(search, base, budget, combining="incremental", first_rate=first_rate)
        if not plan or (best and best.rank < plan.rank):
            break
        best = plan
    if not best:
        return None
    others = (_varied(search, best.design, budget, increment=each) for each in _INCREMENTS)
    return next((plan for plan in others if plan and plan.rank < best.rank), best)


def _varied(search: Search, base: Design, budget: Budget, **keys: Any) -> Plan | None:
    """With those keys of `arq`, unless the user has set one to another value."""
    assert base.arq
    space = search.space
    if any(space.is_fixed(f"arq.{key}") and getattr(base.arq, key) != keys[key] for key in keys):
        return None
    return _piloted(search, replace(base, arq=base.arq.model_copy(update=keys)), budget)


def _without_combining(search: Search, family: Family) -> Design | None:
    """The frame and the window that suit this code without combining, but short enough to run."""
    space, scheme = search.space, Scheme.HYBRID if family.corrects else Scheme.ARQ
    goal = Goal(space.limits, Standard.ESTIMATED)
    if not (plan := search.screen(family, scheme, goal)) or not plan.design.arq:
        return None
    recipe = plan.design.framing.recipe
    if not space.payload_bits:
        recipe = recipe._replace(room=min(recipe.room, _ROOM_BITS))
    if not space.is_fixed("frame.crc"):  # A frame is decoded many times, and each may be missed.
        least = min(space.limits.residual, space.limits.undetected or 1)
        safe = (crc for crc in CRCS if 2.0 ** -crc_bits(crc) < least / 30)
        recipe = recipe._replace(crc=next(safe, CRCS[-1]))
    framing = search.fit(family, recipe)
    arq = space.arq if plan.excess > 1 else plan.design.arq
    if not space.is_fixed("arq.max_retries"):
        arq = arq.model_copy(update={"max_retries": space.arq.max_retries})
    return Design(framing, arq=arq) if framing else None


def _piloted(search: Search, design: Design, budget: Budget) -> Plan | None:
    space = search.space
    assert design.arq
    try:
        scenario = design.scenario(space)
    except InputError:  # This code cannot fill in punctured bits, or the window takes too much.
        return None
    framing, link = design.framing, build_link(scenario)
    frames, each_s = fewest_frames(link), transmission_s(space, framing) * 2 + ARQ_FRAME_S
    each_s += ROUND_TRIP_S / Slots.of(link).in_flight
    if frames * each_s > min(budget.left_s, _LONGEST_PILOT_S):
        return None
    row = run_for(space, scenario, frames)
    counts = row["counts"]["transmissions"]
    sent = counts["sent"] / row["frames"]
    budget.charge(row["frames"] * sent * each_s)
    if not space.is_fixed("arq.max_retries") and not row["errors"]:
        design = replace(design, arq=design.arq.model_copy(update={"max_retries": MOST_RETRIES}))
    assert design.arq
    retries = math.inf if design.arq.max_retries is None else design.arq.max_retries
    wrong = (counts["detected"] + 1) / row["frames"] * 2.0 ** -crc_bits(framing.crc)
    rates = ErrorRates(1 - 1 / sent, wrong)
    dropped = rates.failed ** (retries + 1)  # As if no attempt gained from those before it.
    expected = {
        Metric.RESIDUAL_FRAMES: min(1.0, row["errors"] / row["frames"] + dropped + wrong),
        Metric.UNDETECTED: wrong,
        Metric.LATENCY_P99: row["metrics"][Metric.LATENCY_P99]["value"] or math.inf,
    }
    efficiency = row["metrics"][Metric.EFFICIENCY]["value"] or 0.0
    if space.rate:  # It is that of the load, so go by the bits on air.
        on_air = row["counts"]["bits"]["sent"] + counts["sent"] * link.header_bits
        efficiency = row["counts"]["bits"]["delivered"] / on_air * space.path.duty_cycle
    excess, cost_s = space.limits.excess(expected), sent * each_s
    return Plan(design, efficiency, expected, excess, int(TRIAL_S / cost_s), cost_s, rates)
