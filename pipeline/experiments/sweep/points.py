"""A scheme at given values of the sweep: a checked scenario with a seed of its own."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from coding.noise.rng import derive_seed
from pipeline.errors import InputError
from pipeline.experiments.sweep.axes import Axis, Value
from pipeline.experiments.sweep.experiment_file import Tree
from pipeline.scenario.loading import scenario_from
from pipeline.scenario.model import Scenario

DEFAULT_SEED = 1

SEEDS = 10**15  # A spreadsheet keeps 15 digits.


@dataclass(frozen=True)
class Point:
    scheme: str
    values: dict[str, Value]
    scenario: Scenario

    def __str__(self) -> str:
        return _point_text(self.scheme, self.values)


@dataclass(frozen=True)
class Scheme:
    name: str
    tree: Tree

    def at(self, axes: Sequence[Axis], values: Sequence[Value]) -> Point:
        where = {axis.key: value for axis, value in zip(axes, values, strict=True)}
        changes = {axis.typed_key: axis.setting(where[axis.key]) for axis in axes}
        scenario = self.scenario(changes, where)
        seed = DEFAULT_SEED if scenario.seed is None else scenario.seed
        seed = derive_seed(seed, self.name, json.dumps(where, sort_keys=True)) % SEEDS
        return Point(self.name, where, scenario.model_copy(update={"seed": seed}))

    def scenario(self, changes: Mapping[str, object], where: Mapping[str, Value]) -> Scenario:
        try:
            return scenario_from(self.tree, None, changes)
        except InputError as error:
            raise InputError(f"{error}\nThis is in {_point_text(self.name, where)}.") from None


def _point_text(scheme: str, values: Mapping[str, Value]) -> str:
    where = ", ".join(f"{key} = {value}" for key, value in values.items())
    return f"the scheme {scheme}" + (f" at {where}" if where else "")
