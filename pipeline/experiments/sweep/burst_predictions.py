"""Theory for the metrics of a comparison on a Gilbert-Elliott channel."""

from pipeline.experiments.metrics import Metric
from stages.arq.theory import Formulas
from stages.settings import Link
from stages.stats.theory import Kind, Prediction, Theory, formulas_of

_MOST_MISSED = 0.01  # The share of a residual that may be left out of it.


def burst_predictions(link: Link, theory: Theory) -> dict[Metric, Prediction]:
    """Under ARQ the residual has none, as it rests on the errors that a CRC misses."""
    if link.packet_fec:
        return _across_frames(link, theory.formulas) if theory.formulas else {}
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


def _across_frames(link: Link, formulas: Formulas) -> dict[Metric, Prediction]:
    """The formulas take every failure to be an erasure, and more of these never drop fewer."""
    assert link.crc
    assert link.packet_fec
    dropped = formulas.dropped()
    predictions = {
        Metric.EFFICIENCY: formulas.efficiency(),
        Metric.DROPPED: Prediction(dropped, Kind.BOUND),
        Metric.TRANSMISSIONS: Prediction(link.packet_fec.n / link.packet_fec.k, Kind.EXACT),
    }
    if formulas.delivered():
        predictions[Metric.LATENCY_P50] = formulas.latency_s(0.5)
        predictions[Metric.LATENCY_P99] = formulas.latency_s(0.99)
    # A CRC misses about one failure in 2^width, and each of those may spoil its whole block.
    missed = link.packet_fec.n * formulas.outcomes.failed / 2**link.crc.width
    if missed <= _MOST_MISSED * dropped:
        predictions[Metric.RESIDUAL_FRAMES] = Prediction(dropped, Kind.APPROXIMATE)
    return predictions
