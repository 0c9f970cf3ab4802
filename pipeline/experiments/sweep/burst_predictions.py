"""Theory for the metrics of a comparison on a Gilbert-Elliott channel."""

from pipeline.experiments.metrics import Metric
from stages.settings import Link
from stages.stats.theory import Kind, Prediction, Theory, formulas_of


def burst_predictions(link: Link, theory: Theory) -> dict[Metric, Prediction]:
    """Under ARQ the residual has none, as it rests on the errors that a CRC misses."""
    if link.packet_fec:  # Its blocks span the bursts.
        return {}
    predictions = {Metric.EFFICIENCY: theory.efficiency} if theory.efficiency else {}
    outcomes = theory.transmissions
    if theory.most_spoiled is not None and not link.arq:
        kind = Kind.EXACT if outcomes and outcomes.right_is_exact else Kind.BOUND
        predictions[Metric.RESIDUAL_FRAMES] = Prediction(theory.most_spoiled, kind)
    formulas = formulas_of(link, outcomes)
    if formulas and not link.arq:
        predictions[Metric.TRANSMISSIONS] = Prediction(1.0, Kind.EXACT)
        predictions[Metric.LATENCY_P50] = formulas.latency_s(0.5)
        predictions[Metric.LATENCY_P99] = formulas.latency_s(0.99)
    elif formulas and theory.independent_attempts and not formulas.slots.times_out_early:
        # At worst every failure is detected.
        dropped = min(formulas.failure, 1.0) ** formulas.attempts
        predictions[Metric.DROPPED] = Prediction(dropped, Kind.BOUND)
    return predictions
