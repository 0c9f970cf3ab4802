"""Theory for each metric of a comparison, where a formula holds."""

import math

import numpy as np

from coding.outcomes import Probabilities
from coding.theory.word_errors import word_errors
from pipeline.experiments.metrics import Metric
from pipeline.experiments.sweep.burst_predictions import burst_predictions
from pipeline.scenario.building import bsc_p, build_link
from pipeline.scenario.model import Scenario
from stages.arq import formulas_of
from stages.settings import Link
from stages.stats.theory import Kind, Prediction, link_theory


def predict(scenario: Scenario) -> dict[Metric, Prediction]:
    """Small probabilities keep their relative precision. A bound is one from above."""
    link, p = build_link(scenario), bsc_p(scenario)
    if (chain := scenario.channel.markov_chain()) and not scenario.schedule:
        return burst_predictions(link, link_theory(link, chain))
    formulas = formulas_of(link, link_theory(link, p).transmissions)
    if p is None or formulas is None or scenario.schedule:
        return {}
    outcomes, kind = formulas.outcomes, formulas.kind
    predictions = {Metric.EFFICIENCY: formulas.efficiency()}
    if outcomes.accepted:
        predictions[Metric.RESIDUAL_BITS] = _residual_bits(link, outcomes, p)
    if formulas.slots.times_out_early:
        return predictions

    attempts, is_sent_once = formulas.mean_attempts(), formulas.is_sent_once
    dropped, wrong = min(formulas.failure, 1.0) ** formulas.attempts, outcomes.undetected * attempts
    # A frame that is sent once fails alike whether or not its damage is noticed.
    residual_kind = Kind.EXACT if is_sent_once and outcomes.right_is_exact else kind
    predictions[Metric.RESIDUAL_FRAMES] = Prediction(dropped + wrong, residual_kind)
    predictions[Metric.UNDETECTED] = Prediction(wrong, kind)
    predictions[Metric.DROPPED] = Prediction(dropped, kind)
    if (sent := formulas.transmissions()) is None:
        return predictions

    predictions[Metric.TRANSMISSIONS] = Prediction(sent, Kind.EXACT if is_sent_once else kind)
    if outcomes.accepted:
        air_bits = sent * formulas.slots.bits / (link.payload_bits * outcomes.accepted * attempts)
        predictions[Metric.AIR_BITS] = Prediction(air_bits, kind)
        predictions[Metric.LATENCY_P50] = formulas.latency_s(0.5)
        predictions[Metric.LATENCY_P99] = formulas.latency_s(0.99)
    return {metric: each for metric, each in predictions.items() if math.isfinite(each.value)}


def _residual_bits(link: Link, outcomes: Probabilities, p: float) -> Prediction:
    """Without a CRC, the words of an accepted frame are accepted words, and independent."""
    word = None if link.crc else word_errors(link.decoder, p)
    if word is None:
        kind = Kind.BOUND if outcomes.exact else Kind.APPROXIMATE
        return Prediction(outcomes.undetected / outcomes.accepted, kind)
    whole_words, rest = divmod(link.payload_bits, word.bits)
    wrong_bits = 0.0
    for count, part in ((whole_words, word), (1, word.first(rest))):
        accepted = part.unchanged + part.changed
        weights = np.bitwise_count(np.arange(len(accepted)))
        wrong_bits += count * float(accepted @ weights) / (part.clean + float(accepted.sum()))
    kind = Kind.EXACT if word.exact else Kind.APPROXIMATE
    return Prediction(wrong_bits / link.payload_bits, kind)
