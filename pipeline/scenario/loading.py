"""From a file, a name or a mapping, with overrides, to a checked scenario."""

import os
from collections.abc import Mapping
from typing import Any, TypeAlias

from pipeline.scenario.code_loading import load_code as load_code
from pipeline.scenario.finding import is_code, is_experiment, read_named
from pipeline.scenario.fleet import with_fleet
from pipeline.scenario.model import Scenario, safe_name
from pipeline.scenario.overriding import overridden, with_code_in_place
from pipeline.scenario.parsing.names import is_word
from pipeline.scenario.parsing.overrides import without_key
from pipeline.scenario.parsing.problems import explaining, input_error
from pipeline.scenario.parsing.tree import Keys, pairs_of, place_of
from pipeline.scenario.runnable import check_runnable
from pipeline.scenario.way_back import is_for_way_back, way_back
from pipeline.scenario.wiring import check_wiring

Named: TypeAlias = str | os.PathLike[str]


def load_scenario(
    source: Named | Mapping[str, Any] | Scenario, overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """Read a bundled name, a path, `-` or a mapping, and raise `InputError` unless it can run.

    `overrides` has dotted keys. Its strings are YAML, as typed after `--set KEY=`.

    >>> load_scenario("fec", {"channel.p": "0.1%"}).channel.p
    0.001
    """
    if isinstance(source, Scenario):
        return scenario_from(source.to_override(), None, overrides)
    if isinstance(source, Mapping):
        return scenario_from(source, None, overrides)
    return scenario_from(*read_scenario(source), overrides)


def read_scenario(source: Named) -> tuple[Mapping[Any, Any], str | None]:
    """A scenario's keys as typed, and its file's name."""
    tree, name = read_named(source, "scenario")
    if is_experiment(tree):
        raise input_error(
            place_of(tree), "This is an experiment, not a scenario. `noisylink compare` runs it."
        )
    if is_code(tree):
        raise input_error(
            place_of(tree), "This is a code, not a scenario. To run it, use --set code=FILE."
        )
    return tree, name


def scenario_from(
    tree: Mapping[Any, Any], default_name: str | None, overrides: Mapping[str, Any] | None = None
) -> Scenario:
    if default_name and not any(is_word(key, "name") for key in tree):
        tree = Keys([*pairs_of(tree), ("name", safe_name(default_name))], place_of(tree))
    backward = {key: each for key, each in (overrides or {}).items() if is_for_way_back(key)}
    forward = {key: each for key, each in (overrides or {}).items() if key not in backward}
    tree = with_code_in_place(overridden(tree, forward))
    with explaining(tree):
        scenario = Scenario.model_validate(without_key(tree, "reverse"))
        check_runnable(scenario.model_copy(update={"devices": None}))
        if back := way_back(scenario.plain(), tree, backward):
            scenario = scenario.model_copy(update={"reverse": back})
        scenario = with_fleet(scenario)
        if scenario.schedule:
            from pipeline.scenario.scheduling import with_schedule  # It brings in the log.

            scenario = with_schedule(scenario)
        check_wiring(scenario)
    return scenario
