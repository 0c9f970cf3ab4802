"""A design that was checked against the limits, and its rank."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import yaml

from pipeline.experiments.advise.designs import Design, Plan
from pipeline.experiments.advise.evidence import Evidence, Finding
from pipeline.experiments.metrics import Estimate, Metric
from pipeline.experiments.sweep.predictions import Predictions
from pipeline.scenario.building import build_link
from pipeline.scenario.model import Scenario
from stages.stats.theory import Kind, Slots

LOAD = "load"
CONTENDING = 0.99  # of the best proven efficiency
_SAME = 0.999
_SHOWN = (Metric.EFFICIENCY, Metric.RESIDUAL_FRAMES, Metric.UNDETECTED, Metric.LATENCY_P99)


@dataclass(frozen=True, eq=False)
class Trial:
    plan: Plan
    scenario: Scenario
    theory: Predictions
    row: dict[str, Any] | None
    """As `measure` gives it. None if no run was needed, or could be afforded."""
    findings: dict[str, Finding]
    efficiency: float
    excess: float

    @property
    def meets_limits(self) -> bool:
        return all(finding.met for finding in self.findings.values())

    @property
    def is_proven(self) -> bool:
        return all(finding.is_proven for finding in self.findings.values())

    @property
    def rank(self) -> tuple[float, ...]:
        """The proven, then those that rest on an estimate, on nothing, and last the misses."""
        is_open = any(each.evidence is Evidence.NONE for each in self.findings.values())
        waste = -round(self.efficiency, 12)  # Rounding errors must not break ties.
        return not self.meets_limits, self.excess, not self.is_proven, is_open, waste

    def is_needless_beside(self, other: "Trial") -> bool:
        """Whether it adds to a design as well proven, and gains next to nothing by that."""
        if other.rank[:-1] != self.rank[:-1] or other is self or not self.meets_limits:
            return False
        if other.plan.design == Design(self.plan.design.framing):
            return other.efficiency >= _SAME * self.efficiency
        cannot_run = not self.plan.frames and other.plan.frames > 0
        return cannot_run and self.efficiency > other.efficiency >= CONTENDING * self.efficiency

    @property
    def undetected(self) -> float:
        """The best estimate."""
        theory, run = self.theory.get(Metric.UNDETECTED), measured(self.row, Metric.UNDETECTED)
        if theory and theory.kind is not Kind.BOUND:
            return float(theory.value)
        likely = (run and run.value) or self.plan.expected[Metric.UNDETECTED]
        return float(min(likely, theory.high if theory else 1))

    def described(self) -> dict[str, Any]:
        scenario, design = self.scenario, self.plan.design
        arq = scenario.resolved()["arq"] if design.arq else {}
        code = design.framing.family.code(design.framing)
        if not isinstance(code, str):
            code = yaml.safe_dump(code, default_flow_style=True, sort_keys=False).strip()
        return {
            "code": code,
            "mode": scenario.mode,
            "crc": scenario.frame.crc,
            "payload_bits": scenario.frame.bits,
            "interleave": scenario.frame.interleave,
            "packet_fec": design.block and dict(zip("kn", design.block, strict=True)),
            "protocol": arq.get("protocol"),
            "window": Slots.of(build_link(scenario)).window if arq else None,
            "max_retries": arq.get("max_retries"),
            "combining": arq.get("combining"),
            "efficiency": self.efficiency,
            "undetected": self.undetected,
            "meets_limits": self.meets_limits,
            "proven": self.is_proven,
            "findings": {
                str(name): {
                    "met": finding.met,
                    "evidence": finding.evidence.value,
                    "value": finding.value if math.isfinite(finding.value) else None,
                }
                for name, finding in self.findings.items()
            },
            "frames": self.row["frames"] if self.row else 0,
            "errors": self.row["errors"] if self.row else 0,
            "metrics": {metric.value: self._cell(metric) for metric in _SHOWN},
        }

    def _cell(self, metric: Metric) -> dict[str, Any]:
        theory = self.theory.get(metric)
        return asdict(measured(self.row, metric) or Estimate()) | {
            "theory": theory and theory.value,
            "theory_kind": theory and theory.kind.value,
        }


def measured(row: dict[str, Any] | None, metric: Metric) -> Estimate | None:
    if row is None:
        return None
    cell = row["metrics"][metric]
    return Estimate(cell["value"], cell["low"], cell["high"])
