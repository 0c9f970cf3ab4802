"""A design's theory: that of a comparison, with further bounds where that proves too little."""

import math

from coding.outcomes import Probabilities
from pipeline.experiments.advise.arq_plans import ArqPlanner
from pipeline.experiments.advise.designs import Design, Plan, Scheme
from pipeline.experiments.advise.framed_link import FramedLink
from pipeline.experiments.advise.framings import Framing
from pipeline.experiments.advise.goals import LATE, Goal
from pipeline.experiments.advise.screening import ErrorRates, missed_share, most_missed
from pipeline.experiments.advise.space import Space
from pipeline.experiments.metrics import Metric
from pipeline.experiments.sweep.predictions import Predictions, predict
from pipeline.scenario.building import build_link
from pipeline.scenario.endpoints import RandomSource
from pipeline.scenario.model import Scenario
from stages.packet_fec.theory import PacketFormulas
from stages.stats.theory import Effort, Kind, Prediction


def sent_once(space: Space, framing: Framing) -> Scenario:
    """Each frame sent once, back to back, and none lost."""
    scenario = Design(framing).scenario(space)
    link = scenario.link.model_copy(update={"loss": 0.0, "loss_burst": None})
    return scenario.model_copy(update={"link": link, "source": RandomSource()})


def theory_rates(space: Space, framing: Framing, effort: Effort) -> ErrorRates | None:
    predictions = predict(sent_once(space, framing), effort)
    if not (failed := predictions.get(Metric.RESIDUAL_FRAMES)):
        return None
    likely, most = failed.value * missed_share(framing), most_missed(framing, failed.high)
    if missed := predictions.get(Metric.UNDETECTED):
        likely = min(missed.value, likely) if missed.kind is Kind.BOUND else missed.value
        most = missed.high if math.isfinite(missed.high) else most
    return ErrorRates(*map(float, (failed.value, likely, failed.high, most)))


def design_theory(space: Space, plan: Plan, scenario: Scenario, effort: Effort) -> Predictions:
    predictions = predict(scenario, effort)
    for metric, most in _bounds(space, plan, scenario, predictions, effort).items():
        known = predictions.get(metric)
        if math.isinf(most) or (known and (known.high <= most * (1 + 1e-6) or known.low > most)):
            continue
        if known and known.kind is Kind.APPROXIMATE and known.value <= most:
            predictions[metric] = Prediction(known.value, known.kind, known.low, most)
        else:
            predictions[metric] = Prediction(most, Kind.BOUND)
    return predictions


def _bounds(
    space: Space, plan: Plan, scenario: Scenario, known: Predictions, effort: Effort
) -> dict[Metric, float]:
    design = plan.design
    if design.scheme is Scheme.COMBINING:
        return {}
    rates = theory_rates(space, design.framing, effort) or plan.rates
    framed = FramedLink(space, Goal(space.limits), design.framing, rates)
    if design.arq:
        dropped, wrong, latency_s = ArqPlanner(framed).bounds(design.arq)
        residual = dropped + wrong
    elif design.block:
        residual, wrong, latency_s = _across_frames(framed, scenario, known)
    else:
        residual = framed.most_failure
        wrong, latency_s = framed.most_missed, framed.first_s
    return {
        Metric.RESIDUAL_FRAMES: residual if residual < 1 else math.inf,
        Metric.UNDETECTED: wrong if wrong < 1 else math.inf,
        Metric.LATENCY_P99: math.inf if space.rate else latency_s,
    }


def _across_frames(
    framed: FramedLink, scenario: Scenario, known: Predictions
) -> tuple[float, float, float]:
    """More erasures never drop fewer frames. A wrong frame spoils those recovered from it."""
    assert scenario.packet_fec
    link, n, loss = build_link(scenario), scenario.packet_fec.n, framed.space.path.loss
    latency_s = framed.first_s + (n - 1) * framed.slot_s
    if framed.most_failure >= 1:
        return math.inf, math.inf, latency_s

    def formulas(failure: float) -> PacketFormulas:
        return PacketFormulas(link, Probabilities(1 - failure, 0, failure - loss, 0, 0, loss))

    if framed.space.chain:  # Take a frame with errors to spoil its block, if no formula holds.
        wrong = n * framed.most_missed
        residual = formulas(loss).dropped() + n * framed.rates.most_failed
        if dropped := known.get(Metric.DROPPED):
            residual = min(residual, dropped.high + wrong)
        return residual, wrong, latency_s
    worst = formulas(framed.most_failure)
    # Given that a frame is recovered, each of the k that it comes from is as often wrong as any.
    spread = scenario.packet_fec.k * framed.most_failure / (1 - framed.most_failure)
    wrong = framed.most_missed * (1 + spread)
    if worst.delivered():
        waited_s = worst.latency_s(1 - LATE).value + framed.space.path.jitter_ns * LATE / 1e9
        latency_s = min(latency_s, waited_s)
    return worst.dropped() + wrong, wrong, latency_s
