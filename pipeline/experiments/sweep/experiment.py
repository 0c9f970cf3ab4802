"""From an experiment's file to its schemes, its axes and its points."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

from pipeline.errors import InputError
from pipeline.experiments.limits import Limits
from pipeline.experiments.sweep.axes import MAX_POINTS, Axis, Value, read_axis
from pipeline.experiments.sweep.experiment_file import (
    ExperimentFile,
    Stop,
    Tree,
    base_tree,
    with_overrides,
)
from pipeline.experiments.sweep.points import Point, Scheme
from pipeline.experiments.sweep.warnings import point_warnings
from pipeline.scenario.finding import is_experiment, read_named
from pipeline.scenario.loading import Named
from pipeline.scenario.model import Scenario, safe_name
from pipeline.scenario.overriding import overridden, with_code_in_place
from pipeline.scenario.parsing.names import folded, is_word, listed, lookup
from pipeline.scenario.parsing.overrides import origin_of, with_named
from pipeline.scenario.parsing.problems import explaining, input_error, locate
from pipeline.scenario.parsing.tree import place_of

_NOT_SWEPT = ("name", "source", "sink", "reverse", "devices", "clock", "broker", "topic_prefix")
_LOAD_KEYS = ("source.rate", "source.arrivals")


@dataclass(frozen=True)
class Experiment:
    name: str
    description: str
    stop: Stop
    limits: Limits
    refine: bool
    schemes: list[Scheme]
    axes: list[Axis]
    points: list[Point]
    warnings: list[str]

    def outline(self) -> str:
        schemes = listed(scheme.name for scheme in self.schemes)
        over = f", over {listed(axis.key for axis in self.axes)}" if self.axes else ""
        count = len(self.points)
        return f"{self.name}: {count} point{'s' * (count != 1)} of {schemes}{over}"

    def curve_points(self) -> Iterator[Point]:
        """A finer grid along the first numeric key that varies, for theory alone."""
        if not (numbers := [axis for axis in self.axes if axis.scale != "category"]):
            return
        numeric = min(numbers, key=lambda axis: len(axis.settings) < 2)
        axes = [axis.finer() if axis is numeric else axis for axis in self.axes]
        for scheme, values in product(self.schemes, _grid(axes)):
            with suppress(InputError):  # A value between two that run need not run itself.
                yield scheme.at(axes, values)


def load_experiment(
    source: Named | Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    *,
    seed: int | None = None,
    broker: str | None = None,
) -> Experiment:
    """Raises `InputError` unless every point can run. The named arguments win over `overrides`."""
    tree, name = (source, None) if isinstance(source, Mapping) else read_named(source, "experiment")
    if not is_experiment(tree):
        raise input_error(
            place_of(tree), "This is no experiment: it has none of base, schemes, sweep and stop."
        )
    return experiment_from(tree, name, with_named(overrides, seed=seed, broker=broker))


def experiment_from(
    tree: Tree, default_name: str | None, overrides: Mapping[str, Any] | None = None
) -> Experiment:
    tree, for_all = with_overrides(tree, overrides or {})
    with explaining(tree):
        file = ExperimentFile.model_validate(tree)
    name, sweep = safe_name(file.name or default_name or "experiment"), file.sweep or {}
    _check_swept_keys(sweep, for_all)
    base = with_code_in_place(base_tree(file.base))
    # As YAML, because an override's strings are read as that.
    fixed: dict[str, Any] = {"name": json.dumps(name), "broker": "memory"}
    if file.seed is not None:
        fixed["seed"] = file.seed
    schemes = [
        Scheme(scheme, overridden(overridden(overridden(base, changes), fixed), for_all))
        for scheme, changes in (file.schemes or {name: {}}).items()
    ]
    axes = _axes(sweep, schemes[0])
    count = len(schemes) * math.prod(len(axis.settings) for axis in axes)
    if count > MAX_POINTS:
        message = f"This makes {count:,} points, and the limit is {MAX_POINTS:,}."
        raise input_error(locate(tree, ["sweep"]), message, ["sweep"])
    points = [scheme.at(axes, values) for scheme, values in product(schemes, _grid(axes))]
    warnings = point_warnings(points, file.schemes or {})
    limits = file.limits.build()
    return Experiment(
        name, file.description, file.stop, limits, file.refine, schemes, axes, points, warnings
    )


def _check_swept_keys(sweep: Tree, for_all: Mapping[str, Any]) -> None:
    for key in sweep:
        if is_word(key.partition(".")[0], *_NOT_SWEPT) and not is_word(key, *_LOAD_KEYS):
            message = "A comparison sets this key itself, so it cannot be swept."
            raise input_error(place_of(key), message, ["sweep", key])
        if clashes := [each for each in for_all if folded(each) == folded(key)]:
            message = f"This key is swept. To choose its values, set sweep.{key}=[...]."
            raise input_error(origin_of(clashes[0]), message, [key])


def _axes(sweep: Tree, scheme: Scheme) -> list[Axis]:
    """Each key is read with the others at their first values, as it may need them to be valid."""
    firsts = {key: _first(typed) for key, typed in sweep.items()}
    firsts = {key: first for key, first in firsts.items() if first is not None}

    def probe(key: str, value: object) -> Scenario:
        return scheme.scenario(firsts | {key: value}, {})

    return [read_axis(key, typed, partial(probe, key)) for key, typed in sweep.items()]


def _first(typed: object) -> object:
    if isinstance(typed, Mapping):
        return lookup(typed, "from")
    return next(iter(typed), None) if isinstance(typed, list | tuple) else typed


def _grid(axes: Sequence[Axis]) -> list[tuple[Value, ...]]:
    return list(product(*(axis.settings for axis in axes)))
