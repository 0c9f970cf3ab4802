"""Which channel and link keys hold for a device at a link time."""

import copy
from collections.abc import Mapping
from functools import lru_cache
from itertools import count
from typing import Any, NamedTuple, Self, TypeAlias

from pipeline.logs import log
from pipeline.scenario.building import build_link
from pipeline.scenario.fleet import Sections, with_sections
from pipeline.scenario.globs import ByGlob
from pipeline.scenario.model import Scenario
from pipeline.scenario.parsing.problems import first_problem
from stages.conditions import Conditions
from stages.settings import Link
from stages.transport.clock import NEVER

_Values: TypeAlias = tuple[tuple[str, Any], ...]  # by dotted key


class _Value(NamedTuple):
    """The greatest holds."""

    since_ns: int
    order: int
    value: Any


class Timeline(Conditions):
    """A device starts with its settings. Then each key has the value that was given last."""

    def __init__(self, way: Scenario) -> None:
        self._way = way
        self._settings: ByGlob[str] = ByGlob()
        for glob in way.devices.settings if way.devices else ():
            self._settings.setdefault(glob, glob)
        self._settled = lru_cache(maxsize=None)(self._with_settings)
        self._built = lru_cache(maxsize=4096)(self._build)
        self._changed_ns = 0
        self._forget_changes()

    def unchanged(self) -> Self:
        """Another stage's, which shares the links that are built."""
        other = copy.copy(self)
        other._forget_changes()
        return other

    def initial(self, device: str | None) -> Link:
        return self._built(self._globs_of(device), ())[1]

    def at(self, device: str | None, time_ns: int) -> tuple[Link, int]:
        values, until_ns = self._values(device, time_ns)
        return self._built(self._globs_of(device), values)[1], until_ns

    def scenario_at(self, device: str | None, time_ns: int) -> Scenario:
        return self._built(self._globs_of(device), self._values(device, time_ns)[0])[0]

    def change(self, changes: Mapping[str, Any], device: str | None, at_ns: int) -> None:
        values = self._for_all if device is None else self._for_some.setdefault(device, {})
        self._changed_ns = max(self._changed_ns, at_ns)
        for key, value in changes.items():
            values[key.removeprefix("reverse.")] = _Value(
                self._changed_ns, next(self._order), value
            )

    def _forget_changes(self) -> None:
        self._for_all: dict[str, _Value] = {}
        self._for_some: ByGlob[dict[str, _Value]] = ByGlob()
        self._order = count()
        self._changed_ns = 0

    def _globs_of(self, device: str | None) -> tuple[str, ...]:
        return tuple(self._settings.selecting(device))

    def _values(self, device: str | None, time_ns: int) -> tuple[_Values, int]:
        latest: dict[str, _Value] = {}
        for values in (self._for_all, *self._for_some.selecting(device)):
            for key, value in values.items():
                latest[key] = max(latest.get(key, value), value)
        return tuple((key, latest[key].value) for key in sorted(latest)), NEVER

    def _with_settings(self, globs: tuple[str, ...]) -> Scenario:
        way = self._way
        for glob in globs:
            assert self._way.devices
            way = _tried(way, self._way.devices.settings[glob], settings=glob)
        return way

    def _build(self, globs: tuple[str, ...], values: _Values) -> tuple[Scenario, Link]:
        way = self._settled(globs)
        changes: Sections = {"channel": {}, "link": {}}
        for key, value in values:
            section, _, name = key.partition(".")
            # In a fleet, a key of the channel is for the devices whose channel has it.
            if section == "link" or name in way.channel.changeable:
                changes[section][name] = value
        way = _tried(way, changes)
        return way, build_link(way)


def _tried(way: Scenario, changes: Sections, **whose: str) -> Scenario:
    """Each was checked alone, but a channel's keys can clash where changes overlap."""
    try:
        return with_sections(way, changes)
    except ValueError as error:
        log.warning(
            "These keys do not fit the channel that they meet, which stays as it was.",
            **whose,
            channel=changes["channel"],
            reason=str(first_problem(error)),
        )
        return with_sections(way, {"link": changes.get("link", {})})
