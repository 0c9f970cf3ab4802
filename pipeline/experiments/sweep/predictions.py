"""Theory for each metric of a comparison, where a formula holds."""

import math
from typing import TypeAlias

import numpy as np

from coding.outcomes import Probabilities
from coding.theory.word_errors import word_errors
from pipeline.experiments.metrics import Metric
from pipeline.experiments.sweep.burst_predictions import burst_predictions
from pipeline.scenario.building import bsc_p, build_link, theory_of
from pipeline.scenario.endpoints import RandomSource
from pipeline.scenario.model import Scenario
from stages.arq import MACHINES
from stages.arq.theory import Formulas
from stages.settings import SECOND_NS, Link
from stages.stats.queueing import md1_wait
from stages.stats.theory import Effort, Kind, Prediction, Slots, Theory, link_theory

Predictions: TypeAlias = dict[Metric, Prediction]
_LATENCIES = {Metric.LATENCY_P50: 0.5, Metric.LATENCY_P99: 0.99}


def predict(scenario: Scenario, effort: Effort = Effort.QUICK) -> Predictions:
    """Small probabilities keep their relative precision. A bound is one from above."""
    if scenario.schedule:
        return {}
    link, p = build_link(scenario), bsc_p(scenario)
    theory = theory_of(scenario) if p is None else link_theory(link, p, effort)
    if scenario.channel.markov_chain():
        predictions = burst_predictions(link, theory)
    elif theory.formulas and p is not None:
        predictions = _on_a_bsc(link, theory.formulas, p, effort)
    else:
        predictions = {}
    source = scenario.source
    if isinstance(source, RandomSource) and source.rate:
        return _at_load(predictions, link, theory, source.rate, source.arrivals)
    return predictions


def _at_load(
    saturated: Predictions, link: Link, theory: Theory, rate: float, arrivals: str
) -> Predictions:
    """Latency then includes the queue, which has a formula only if each frame is sent once."""
    predictions = {metric: each for metric, each in saturated.items() if metric not in _LATENCIES}
    if efficiency := theory.at_rate(rate).efficiency:
        predictions[Metric.EFFICIENCY] = efficiency
    elif link.packet_fec:  # Its formulas do not hold at this load.
        return {}
    if link.arq and MACHINES[link.arq.protocol].sender.goes_back:  # over fewer frames in flight
        return {
            m: each
            for m, each in predictions.items()
            if m not in (Metric.TRANSMISSIONS, Metric.AIR_BITS)
        }
    slot_s = Slots.of(link).slot_ns / SECOND_NS
    if link.arq or link.packet_fec or rate * slot_s >= 1:
        return predictions
    for metric, share in _LATENCIES.items():
        if own := saturated.get(metric):
            wait_s = md1_wait(rate * slot_s, share) * slot_s if arrivals == "poisson" else 0
            predictions[metric] = Prediction(own.value + wait_s, own.kind)
    return predictions


def _on_a_bsc(link: Link, formulas: Formulas, p: float, effort: Effort) -> Predictions:
    outcomes, kind = formulas.outcomes, formulas.kind
    predictions = {Metric.EFFICIENCY: formulas.efficiency()}
    if outcomes.accepted and not link.packet_fec:
        predictions[Metric.RESIDUAL_BITS] = _residual_bits(link, outcomes, p, effort)
    if formulas.slots.times_out_early:
        return predictions

    predictions |= _error_rates(formulas)
    is_sent_once = formulas.is_sent_once
    if (sent := formulas.transmissions()) is None:
        return predictions

    predictions[Metric.TRANSMISSIONS] = Prediction(sent, Kind.EXACT if is_sent_once else kind)
    if outcomes.accepted:
        air_bits = sent * formulas.slots.bits / (link.payload_bits * formulas.delivered())
        predictions[Metric.AIR_BITS] = Prediction(air_bits, kind)
        predictions |= {metric: formulas.latency_s(share) for metric, share in _LATENCIES.items()}
    return {metric: each for metric, each in predictions.items() if math.isfinite(each.value)}


def _error_rates(formulas: Formulas) -> Predictions:
    rates = {
        Metric.RESIDUAL_FRAMES: formulas.error_rate(lambda each: each.dropped() + each.wrong()),
        Metric.UNDETECTED: formulas.error_rate(lambda each: each.wrong()),
        Metric.DROPPED: formulas.error_rate(lambda each: each.dropped()),
    }
    # A frame that is sent once fails alike whether or not its damage is noticed.
    if formulas.is_sent_once and formulas.outcomes.right_is_exact:
        residual = formulas.dropped() + formulas.wrong()
        rates[Metric.RESIDUAL_FRAMES] = Prediction(residual, Kind.EXACT)
    return {metric: rate for metric, rate in rates.items() if rate}


def _residual_bits(link: Link, outcomes: Probabilities, p: float, effort: Effort) -> Prediction:
    """Without a CRC, the words of an accepted frame are accepted words, and independent."""
    word = word_errors(link.decoder, p) if effort and not link.crc else None
    if word is None:  # At worst every bit of a wrong frame is wrong.
        wrong = outcomes.undetected_range
        most = wrong.stated if wrong.high == 1 else wrong.high
        return Prediction(min(1.0, most / outcomes.accepted), Kind.BOUND)
    whole_words, rest = divmod(link.payload_bits, word.bits)
    wrong_bits = 0.0
    for count, part in ((whole_words, word), (1, word.first(rest))):
        accepted = part.unchanged + part.changed
        weights = np.bitwise_count(np.arange(len(accepted)))
        wrong_bits += count * float(accepted @ weights) / (part.clean + float(accepted.sum()))
    kind = Kind.EXACT if word.exact else Kind.APPROXIMATE
    return Prediction(wrong_bits / link.payload_bits, kind)
