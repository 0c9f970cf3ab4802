"""Running an experiment: what is left to do, who does it, and what is written at the end."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

from pipeline.errors import InputError, RunError
from pipeline.experiments.report import write_report
from pipeline.experiments.sweep.dask_workers import on_dask
from pipeline.experiments.sweep.experiment import Experiment
from pipeline.experiments.sweep.journal import Journal
from pipeline.experiments.sweep.local_workers import on_processes, usable_cores
from pipeline.experiments.sweep.points import Point
from pipeline.experiments.sweep.progress import OnProgress
from pipeline.experiments.sweep.refining import Refiner, Step
from pipeline.experiments.sweep.result_files import FORMAT, write_results
from pipeline.experiments.sweep.tasks import Pool, Task, Workers
from pipeline.experiments.sweep.theory_entries import brought_up_to_date
from pipeline.logs import log
from pipeline.version import product_version

MAX_WORKERS = 1024

_CURVE_POINTS_PER_TASK = 16

Entry: TypeAlias = dict[str, Any]


def choose_workers(
    count: int | None, scheduler: str | None, log_format: str = "console"
) -> Workers:
    if scheduler is not None:
        if count is not None:
            raise InputError("Give --workers or --scheduler, not both: Dask has its own workers.")
        if not scheduler.strip():
            raise InputError("--scheduler takes an address such as tcp://HOST:8786.")
        return on_dask(scheduler)
    if count is not None and not (isinstance(count, int) and 1 <= count <= MAX_WORKERS):
        raise InputError(f"--workers takes a number from 1 to {MAX_WORKERS}, not {count!r}.")
    return on_processes(count or usable_cores(), log_format)


def run_experiment(
    experiment: Experiment,
    folder: Path | None,
    workers: Workers,
    on_progress: OnProgress = lambda done, planned: None,
) -> dict[str, Any]:
    """The results, which are also written to `folder`."""
    journal = None if folder is None else Journal(folder)
    for warning in experiment.warnings:
        log.warning(warning)
    stop, limits = experiment.stop.model_dump(), experiment.limits
    results: dict[str, Any] = {
        "format": FORMAT,
        "version": product_version(),
        "name": experiment.name,
        "description": experiment.description,
        "stop": stop,
        "limits": limits.described(),
        "schemes": [scheme.name for scheme in experiment.schemes],
        "sweep": [axis.described() for axis in experiment.axes],
    }
    added: dict[str, list[Entry]] = {"rows": [], "curves": []}
    with workers as pool:
        rounds = _Rounds(pool, journal, on_progress)
        grid = Step([(point, stop) for point in experiment.points], [*experiment.curve_points()])
        results |= rounds.perform(grid) | {"added": added}
        refiner = Refiner(experiment)
        while experiment.refine and (step := refiner.next_step(results)):
            for part, entries in rounds.perform(step).items():
                added[part] += entries
    if folder and journal:
        write_results(results, folder)
        write_report(results, folder)
        journal.remove()
    return results


class _Rounds:
    """Hands one step after another to the workers, but not the runs that the journal has."""

    def __init__(self, pool: Pool, journal: Journal | None, on_progress: OnProgress) -> None:
        self._pool, self._journal, self._on_progress = pool, journal, on_progress
        self._done = 0

    def perform(self, step: Step) -> dict[str, list[Entry]]:
        journal, points = self._journal, [point for point, _ in step.runs]
        runs = [
            Task([p.scenario.resolved()], stop, p.scenario.broker.as_typed(with_password=True))
            for p, stop in step.runs
        ]
        # Theory is quick, so it goes last and fills the time in which the slowest point ends.
        chunks = _chunks(step.predictions)
        tasks = runs + [Task([point.scenario.resolved() for point in chunk]) for chunk in chunks]
        subjects = points + [chunk[0] for chunk in chunks]
        found = [
            journal and (row := journal.find(task)) and brought_up_to_date(row, point.scenario)
            for task, point in zip(runs, points, strict=True)
        ]
        done: dict[int, Any] = {number: row for number, row in enumerate(found) if row}
        left = [number for number in range(len(tasks)) if number not in done]
        if done and not self._done:
            log.info("resumed", done=len(done), points=len(points))
        planned = self._done + len(runs)
        self._done += len(done)
        self._on_progress(self._done, planned)

        for index, answer in self._pool([tasks[number] for number in left]):
            number = left[index]
            if "failure" in answer:
                raise RunError(f"The sweep stopped in {subjects[number]}. {answer['failure']}")
            done[number] = answer["result"]
            if number < len(runs):
                if journal:
                    journal.add(tasks[number], done[number])
                self._done += 1
                self._on_progress(self._done, planned)
        rows = [done[number] for number in range(len(runs))]
        curves = [each for number in range(len(runs), len(tasks)) for each in done[number]]
        return {"rows": _located(points, rows), "curves": _located(step.predictions, curves)}


def _chunks(points: Sequence[Point]) -> list[Sequence[Point]]:
    starts = range(0, len(points), _CURVE_POINTS_PER_TASK)
    return [points[start : start + _CURVE_POINTS_PER_TASK] for start in starts]


def _located(points: Sequence[Point], entries: Sequence[Entry]) -> list[Entry]:
    return [
        {"scheme": point.scheme, "point": point.values} | entry
        for point, entry in zip(points, entries, strict=True)
    ]
