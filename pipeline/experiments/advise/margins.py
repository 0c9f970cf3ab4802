"""Safety margins for the next plan, from how far a trial was off the estimates."""

from dataclasses import replace

from pipeline.experiments.advise.goals import Goal, Standard
from pipeline.experiments.advise.trials import Trial, measured
from pipeline.experiments.metrics import Metric

_LESS_MARGIN = 0.7
_MOST_STRETCH = 1.15  # A latency further from its estimate has waited out one more failure.
_MOST_FACTOR = 100


def with_less_margin(goal: Goal, trial: Trial) -> Goal | None:
    """After a success. Once, as the estimates of latency err on the safe side."""
    run = measured(trial.row, Metric.LATENCY_P99)
    if not (goal.limits.latency_s and run and run.value and goal.late_margin == 1):
        return None
    ratio = (run.high or run.value) / trial.plan.expected[Metric.LATENCY_P99]
    return replace(goal, time_margin=min(max(ratio, 0.6), 1), late_margin=_LESS_MARGIN)


def with_more_margin(goal: Goal, trial: Trial) -> Goal:
    """For each limit that the trial did not settle."""
    for metric, limit in goal.limits.by_metric().items():
        finding = trial.findings[metric]
        if not (finding.is_proven if goal.standard is Standard.PROVEN else finding.met):
            correct = _for_latency if metric is Metric.LATENCY_P99 else _for_errors
            goal = correct(goal, trial, metric, limit)
    return goal


def _for_latency(goal: Goal, trial: Trial, metric: Metric, limit: float) -> Goal:
    run, margin = measured(trial.row, metric), goal.time_margin
    stretch = ((run and run.high) or 2 * limit) / trial.plan.expected[metric] / margin
    return replace(
        goal,
        time_margin=margin * max(1.02, min(stretch, _MOST_STRETCH)),
        late_margin=goal.late_margin * (2 if stretch > _MOST_STRETCH else 1.1),
    )


def _for_errors(goal: Goal, trial: Trial, metric: Metric, limit: float) -> Goal:
    """By how far the proof fell short; after a miss, also by the room that the plan had left."""
    finding, theory = trial.findings[metric], trial.theory.get(metric)
    run = measured(trial.row, metric)
    shown = finding.value
    room = limit / max(trial.plan.expected[metric] * goal.error_margin, 1e-300)
    if finding.met:
        shown, room = min(theory.high if theory else 1, (run and run.high) or 1), 1
    factor = max(1.2, min(shown / limit, _MOST_FACTOR)) * max(1, min(room, _MOST_FACTOR))
    return replace(goal, error_margin=goal.error_margin * factor)
