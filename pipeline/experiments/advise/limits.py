"""What a design must achieve, and what theory and a run say about whether it does."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Self

from pipeline.errors import InputError
from pipeline.experiments.metrics import Estimate, Metric
from pipeline.scenario.parsing.problems import blaming_flag
from pipeline.scenario.parsing.quantities import duration_ns, probability
from stages.settings import SECOND_NS
from stages.stats.theory import Kind, Prediction


@dataclass(frozen=True)
class Limits:
    residual: float
    latency_s: float | None = None

    @classmethod
    def read(cls, residual: float | str, latency: float | str | None) -> Self:
        with blaming_flag("--max-residual"):
            share = probability(residual)
        with blaming_flag("--max-latency"):
            latency_s = None if latency is None else duration_ns(latency) / SECOND_NS
        if not share:
            raise InputError("--max-residual: No code rules out every error. Try 1e-12.")
        if latency_s == 0:
            raise InputError("--max-latency: Every frame takes some time. Give more than 0.")
        return cls(share, latency_s)

    def by_metric(self) -> dict[Metric, float]:
        latency = {} if self.latency_s is None else {Metric.LATENCY_P99: self.latency_s}
        return {Metric.RESIDUAL_FRAMES: self.residual, **latency}

    def excess(self, values: Mapping[Metric, float]) -> float:
        """The factor by which the worse limit is missed; 1 if none is known to be.

        >>> Limits(0.01, 2.0).excess({Metric.RESIDUAL_FRAMES: 0.02, Metric.LATENCY_P99: 6.0})
        3.0
        """
        return max(1.0, *(values.get(key, 0) / limit for key, limit in self.by_metric().items()))


class Evidence(StrEnum):
    RUN = "run"
    EXACT = "exact"
    APPROXIMATE = "approximate"
    BOUND = "bound"
    NONE = "none"  # There is no theory, and the run was too short to tell.


@dataclass(frozen=True)
class Finding:
    """Whether one limit is met. `value` is the figure that decided it."""

    met: bool
    evidence: Evidence
    value: float


def judge(limit: float, run: Estimate, theory: Prediction | None) -> Finding:
    """Exact theory stands unless the run's interval refutes it; other theory yields to the run."""
    if run.low is None:  # No frame was delivered, so there is no latency.
        return Finding(False, Evidence.RUN, math.inf)
    seen = run.value or 0.0
    is_exact = theory is not None and theory.kind is Kind.EXACT
    if run.low > limit or (seen > limit and not is_exact):
        return Finding(False, Evidence.RUN, seen)
    if theory and is_exact and theory.value > limit:
        return Finding(False, Evidence.EXACT, theory.value)
    if run.high is not None and run.high <= limit:
        return Finding(True, Evidence.RUN, run.high)
    if theory and (theory.kind is not Kind.BOUND or theory.value <= limit):
        return Finding(theory.value <= limit, Evidence(theory.kind.value), theory.value)
    return Finding(True, Evidence.NONE, seen)
