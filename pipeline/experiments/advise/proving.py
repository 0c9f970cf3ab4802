"""A plan checked against the limits: by theory, and by a run as long as is still needed."""

import math
from typing import Any

from pipeline.experiments.advise.budget import Budget, samples_to_prove
from pipeline.experiments.advise.designs import Plan
from pipeline.experiments.advise.evidence import Evidence, Finding, assess
from pipeline.experiments.advise.runs import run_for
from pipeline.experiments.advise.space import Space
from pipeline.experiments.advise.theory import design_theory
from pipeline.experiments.advise.trials import CONTENDING, LOAD, Trial, measured
from pipeline.experiments.metrics import Estimate, Metric
from pipeline.experiments.sweep.batches import fewest_frames
from pipeline.experiments.sweep.predictions import Predictions, predict
from pipeline.scenario.building import build_link
from pipeline.scenario.endpoints import RandomSource
from pipeline.scenario.model import Scenario
from stages.stats.theory import Effort, Kind, Prediction

_SHORT_RUN_S = 0.15
_LONG_RUN_S = 0.6
_SHORT_RUN_FRAMES = 20_000
_THOROUGH_S = 2.0


def try_plan(space: Space, plan: Plan, budget: Budget, to_beat: float) -> Trial:
    """A short run checks the theory. In a contender, what that leaves open gets all it takes."""
    scenario = plan.design.scenario(space)
    theory = design_theory(space, plan, scenario, Effort.QUICK)
    frames = min(plan.frames, _SHORT_RUN_FRAMES, math.ceil(_SHORT_RUN_S / plan.frame_cost_s))
    is_long = fewest_frames(build_link(scenario)) * plan.frame_cost_s > _LONG_RUN_S
    frames = 0 if is_long and (plan.efficiency <= to_beat or plan.excess > 1) else frames
    is_contender = plan.excess == 1 and plan.efficiency > CONTENDING * to_beat
    row = run_for(space, scenario, frames) if frames else None
    budget.charge(_SHORT_RUN_S + (row["frames"] * plan.frame_cost_s if row else 0))
    capacity = _capacity(space, plan, scenario, frames) if space.rate else None

    def assessed() -> Trial:
        return _assessed(space, plan, scenario, theory, row, capacity)

    trial = assessed()
    if trial.is_proven or not (is_contender and _is_open(space, trial)):
        return trial
    needed = _frames_needed(space, trial)
    has_more = space.has_theory and not (space.chain or plan.design.framing.family.is_soft)
    if needed > plan.frames and has_more and budget.spend(_THOROUGH_S):
        theory = design_theory(space, plan, scenario, Effort.THOROUGH)
        trial = assessed()
        needed = _frames_needed(space, trial)
    is_worth = _is_open(space, trial) and (row["frames"] if row else 0) < needed <= 2 * plan.frames
    if is_worth and budget.spend(min(needed, plan.frames) * plan.frame_cost_s):
        row = run_for(space, scenario, int(min(needed, plan.frames)))
    return assessed()


def _is_open(space: Space, trial: Trial) -> bool:
    """Whether it is not proven, and no interval lies beyond a limit."""
    for metric, limit in space.limits.by_metric().items():
        run, theory = measured(trial.row, metric), trial.theory.get(metric)
        if (run and (run.low is None or run.low > limit)) or (theory and theory.low > limit):
            return False
    return not trial.is_proven


def _frames_needed(space: Space, trial: Trial) -> float:
    plan, needed = trial.plan, 0.0
    for metric, limit in space.limits.by_metric().items():
        if trial.findings[metric].is_proven:
            continue
        if metric is Metric.LATENCY_P99:
            needed = max(needed, plan.frames)
        else:
            likely = min(1.3 * plan.expected[metric] + limit / 10, 0.9 * limit)
            samples = samples_to_prove(likely, limit) * plan.cluster
            least = samples_to_prove(0, limit) * plan.cluster
            needed = max(needed, min(samples, max(least, plan.frames)))
    return needed


def _capacity(space: Space, plan: Plan, scenario: Scenario, frames: int) -> tuple[float, Evidence]:
    """The efficiency with a source that is never idle."""
    busy = scenario.model_copy(update={"source": RandomSource()})
    theory = predict(busy).get(Metric.EFFICIENCY)
    is_exact = theory and theory.kind is Kind.EXACT
    row = run_for(space, busy, frames) if frames and not is_exact else None
    run = measured(row, Metric.EFFICIENCY)
    is_shown = run and not (run.low or 0) <= space.offered <= (run.high or 1)
    evidence = Evidence.EXACT if is_exact else Evidence.RUN if is_shown else Evidence.APPROXIMATE
    return _efficiency(plan, run, theory), evidence


def _assessed(
    space: Space,
    plan: Plan,
    scenario: Scenario,
    theory: Predictions,
    row: dict[str, Any] | None,
    capacity: tuple[float, Evidence] | None,
) -> Trial:
    limits: dict[str, float] = {}
    findings: dict[str, Finding] = {}
    for metric, limit in space.limits.by_metric().items():
        limits[metric] = limit
        is_rough = plan.rates.unseen or (metric is Metric.LATENCY_P99 and row)
        estimate = None if is_rough else plan.expected[metric]
        findings[metric] = assess(limit, measured(row, metric), theory.get(metric), estimate)
    efficiency = _efficiency(plan, measured(row, Metric.EFFICIENCY), theory.get(Metric.EFFICIENCY))
    if capacity:
        efficiency, evidence = capacity
        load = space.offered * (1 - plan.expected[Metric.RESIDUAL_FRAMES]) / max(efficiency, 1e-12)
        findings[LOAD], limits[LOAD] = Finding(bool(load < 1), evidence, load), 1.0
    missed = [each.value / limits[name] for name, each in findings.items() if not each.met]
    return Trial(plan, scenario, theory, row, findings, efficiency, max([1.0, *missed]))


def _efficiency(plan: Plan, run: Estimate | None, theory: Prediction | None) -> float:
    """Exact theory, or an estimate that the run agrees with: sampling error must not reorder."""
    if theory and theory.kind is Kind.EXACT:
        return theory.value
    expected = min(plan.efficiency, theory.value if theory else 1)
    if run is None:
        return expected
    estimates = [theory.value, expected] if theory and theory.kind is not Kind.BOUND else [expected]
    agreed = (each for each in estimates if (run.low or 0) <= each <= (run.high or 0))
    return next(agreed, run.value or 0.0)
