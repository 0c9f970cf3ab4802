"""What theory and a run say about whether a limit is met."""

import math
from dataclasses import dataclass
from enum import StrEnum

from pipeline.experiments.metrics import Estimate
from stages.stats.theory import Kind, Prediction


class Evidence(StrEnum):
    RUN = "run"
    EXACT = "exact"
    BOUND = "bound"
    APPROXIMATE = "approximate"
    NONE = "none"  # There is no theory, and the run was too short to tell.


PROOFS = (Evidence.RUN, Evidence.EXACT, Evidence.BOUND)


@dataclass(frozen=True)
class Finding:
    """Whether one limit is met. `value` is the figure that decided it."""

    met: bool
    evidence: Evidence
    value: float

    @property
    def is_proven(self) -> bool:
        return self.met and self.evidence in PROOFS


def assess(
    limit: float, run: Estimate | None, theory: Prediction | None, estimate: float | None = None
) -> Finding:
    """What theory shows stands unless the run's interval refutes it. An estimate yields to the run.

    `estimate` is the search's own, for where theory has none.
    """
    is_shown = theory is not None and theory.high <= limit
    is_exact = theory is not None and theory.kind is Kind.EXACT
    if run:
        if run.low is None:  # No frame was delivered, so there is no latency.
            return Finding(False, Evidence.RUN, math.inf)
        seen = run.value or 0.0
        if run.low > limit or (seen > limit and not (is_shown or is_exact)):
            return Finding(False, Evidence.RUN, seen)
    if theory and theory.low > limit:
        return Finding(False, Evidence.EXACT if is_exact else Evidence.APPROXIMATE, theory.value)
    if run and run.high is not None and run.high <= limit:
        return Finding(True, Evidence.RUN, run.high)
    if theory and is_shown:
        return Finding(True, Evidence.EXACT if is_exact else Evidence.BOUND, theory.high)
    if theory and theory.kind is Kind.APPROXIMATE:
        estimate = theory.value
    if estimate is not None and not (estimate > limit and run and run.value):
        return Finding(bool(estimate <= limit), Evidence.APPROXIMATE, estimate)
    return Finding(True, Evidence.NONE, (run and run.value) or 0.0)
