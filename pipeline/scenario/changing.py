"""Checking a request to change a running link."""

from collections.abc import Mapping
from functools import reduce
from operator import getitem
from typing import Any

from pipeline.errors import InputError
from pipeline.scenario.fleet import changeable_keys, channel_variants
from pipeline.scenario.loading import load_scenario
from pipeline.scenario.model import Scenario
from pipeline.scenario.parsing.names import folded
from pipeline.scenario.schedule.values import why_unchangeable
from pipeline.scenario.way_back import is_for_way_back


def checked_changes(
    scenario: Scenario, wanted: Mapping[str, Any], in_force: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """Their keys and values as `resolved` has them. Raises InputError if one is wrong."""
    allowed = {folded(key): key for key in changeable_keys(scenario)}
    for key in wanted:
        if folded(key) not in allowed:
            raise InputError(why_unchangeable(key, allowed.values()))
    names = [key for name, key in allowed.items() if name in map(folded, wanted)]
    plain = _with_channels_for(scenario, names)
    known = set(changeable_keys(plain))
    earlier = {key: each for key, each in (in_force or {}).items() if key in known - {*names}}
    after = load_scenario(plain, {**earlier, **wanted}).resolved()
    values = {key: reduce(getitem, key.split("."), after) for key in names}
    load_scenario(plain, earlier | values)  # as the other stages will
    return values


def can_change(scenario: Scenario, changes: Mapping[str, Any]) -> bool:
    """Whether they are as `checked_changes` gives them."""
    try:
        return checked_changes(scenario, changes) == changes
    except InputError:
        return False


def _with_channels_for(scenario: Scenario, keys: list[str]) -> Scenario:
    """As one link. Where only some devices' channel has those keys, it has that channel."""
    wanted = {key.removeprefix("channel.") for key in keys if key.startswith("channel.")}
    fitting = (each for each in channel_variants(scenario) if wanted <= {*each.channel.changeable})
    plain = next(fitting, scenario).plain()
    if not scenario.reverse:
        return plain
    backward = [key.removeprefix("reverse.") for key in keys if is_for_way_back(key)]
    return plain.model_copy(update={"reverse": _with_channels_for(scenario.reverse, backward)})
