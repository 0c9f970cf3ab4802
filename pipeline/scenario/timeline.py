"""Which channel and link keys hold for a device at a link time."""

import copy
from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import lru_cache
from itertools import chain
from typing import Any, NoReturn, Self, TypeAlias

from pipeline.logs import SampledLog
from pipeline.scenario.building import build_link
from pipeline.scenario.fleet import Sections, with_sections
from pipeline.scenario.globs import ByGlob, indexed, is_glob, may_overlap
from pipeline.scenario.model import Scenario, WayBack
from pipeline.scenario.parsing.problems import Problem, first_problem
from pipeline.scenario.parsing.quantities import bit_rate
from pipeline.scenario.schedule.entries import MAX_ENTRIES
from pipeline.scenario.schedule.tracks import Given, Track
from stages.conditions import Conditions, Step
from stages.settings import Link
from stages.transport.clock import NEVER

_Values: TypeAlias = tuple[tuple[str, Any], ...]  # by dotted key

_clashes = SampledLog("Changes clash, so those that do not fit the others are left out.")


def _warn(problem: Problem) -> None:
    _clashes.warn(key=".".join(problem.key), reason=str(problem))


def refuse(problem: Problem) -> NoReturn:
    raise problem


def _has_key(way: Scenario, key: str) -> bool:
    section, _, name = key.partition(".")
    return section == "link" or name in way.channel.changeable


class _Changes:
    """Those made by `set`."""

    def __init__(self) -> None:
        self.count = 0
        self._latest_ns = 0
        self._for_all: dict[str, Given] = {}
        self._for_some: ByGlob[dict[str, Given]] = ByGlob()

    def add(self, changes: Mapping[str, Any], device: str | None, at_ns: int) -> None:
        values = self._for_all if device is None else self._for_some.setdefault(device, {})
        self._latest_ns = max(self._latest_ns, at_ns)
        for key, value in changes.items():
            order = MAX_ENTRIES + self.count  # At one instant, `set` comes after the schedule.
            values[key.removeprefix("reverse.")] = Given(self._latest_ns, order, value)
            self.count += 1

    def given(self, device: str | None) -> list[tuple[str, Given]]:
        layers = self._for_all, *self._for_some.selecting(device)
        return [each for layer in layers for each in layer.items()]


class Timeline(Conditions):
    """A device starts with its settings. Then each key has the value that began last, and holds."""

    def __init__(self, way: Scenario, on_clash: Callable[[Problem], None] = _warn) -> None:
        self.way, self._on_clash = way, on_clash
        self.prefix = "reverse." * isinstance(way, WayBack)  # of its keys, as users type them
        settings = way.devices.settings if way.devices else {}
        self._settings = indexed(settings)
        self._retyped = [it for it, keys in settings.items() if "type" in keys.get("channel", ())]
        self._tracks = way.schedule.tracks if way.schedule else ()
        self._tracks_of_all = [track for track in self._tracks if track.device is None]
        self._tracks_of_some: ByGlob[list[Track]] = ByGlob()
        for track in self._tracks:
            if track.device is not None:
                self._tracks_of_some.setdefault(track.device, []).append(track)
        self._settled = lru_cache(maxsize=None)(self._with_settings)
        self._globs_of = lru_cache(maxsize=1024)(self._globs_selecting)
        self._built = lru_cache(maxsize=4096)(self._build)
        self._changes = _Changes()

    def unchanged(self) -> Self:
        """Another stage's, which shares the links that are built."""
        other = copy.copy(self)
        other._changes = _Changes()
        return other

    def initial(self, device: str | None) -> Link:
        return self._built(self._globs_of(device), ())[1]

    def at(self, device: str | None, time_ns: int) -> tuple[Link, int]:
        values, until_ns = self._values(device, time_ns)
        return self._built(self._globs_of(device), values)[1], until_ns

    def scenario_at(self, device: str | None, time_ns: int) -> Scenario:
        return self._built(self._globs_of(device), self._values(device, time_ns)[0])[0]

    def bit_rate_at(self, time_ns: int) -> tuple[float, int]:
        values, until_ns = self._values(None, time_ns, "link.bit_rate")
        return bit_rate(values[0][1]) if values else self.way.link.bit_rate, until_ns

    def steps(self, after_ns: int, until_ns: int, most: int) -> tuple[list[Step], int]:
        keys: dict[tuple[int, str], dict[str, None]] = defaultdict(dict)
        next_ns = NEVER
        for track in self._tracks:
            taken = track.steps_until(until_ns)
            next_ns = min(next_ns, track.time_of(taken))
            for step in range(max(track.steps_until(after_ns), taken - most), taken):
                keys[track.time_of(step), track.device or ""][track.key] = None
        steps = []
        for time_ns, glob in sorted(keys)[-most:]:
            values = {key: self._value(glob or None, key, time_ns) for key in keys[time_ns, glob]}
            steps.append(
                Step(time_ns, {self.prefix + key: it for key, it in values.items()}, glob or None)
            )
        return steps, next_ns

    def change(self, changes: Mapping[str, Any], device: str | None, at_ns: int) -> None:
        self._changes.add(changes, device, at_ns)

    def changed(self, changes: Mapping[str, Any], device: str | None, at_ns: int) -> Self:
        """A copy that has those changes too."""
        other = copy.copy(self)
        other._changes = copy.deepcopy(self._changes)
        other.change(changes, device, at_ns)
        return other

    def may_have(self, glob: str, key: str) -> bool:
        """In a fleet, a key of the channel is for the devices whose channel has it."""
        key = key.removeprefix("reverse.")
        if key.startswith("link."):
            return True
        names = chain([glob], self._retyped if is_glob(glob) else ())
        ways = (self._settled(self._globs_of(it)) for it in names if may_overlap(glob, it))
        return any(_has_key(way, key) for way in ways)

    def trial(self, changes: Mapping[str, Any], device: str | None, at_ns: int) -> Scenario:
        """With the sections that they change as they would be. Tells `on_clash` of a clash."""
        wanted = {key.removeprefix("reverse."): value for key, value in changes.items()}
        sections = tuple(key.partition(".")[0] for key in wanted)
        held = {key: it for key, it in self._values(device, at_ns)[0] if key.startswith(sections)}
        return self._built(self._globs_of(device), tuple((held | wanted).items()))[0]

    def _globs_selecting(self, device: str | None) -> tuple[str, ...]:
        return tuple(self._settings.selecting(device))

    def _values(self, device: str | None, time_ns: int, only: str = "") -> tuple[_Values, int]:
        """A change by `set` holds whatever the time, as it has its place among the frames."""
        if not (self._tracks or self._changes.count):
            return (), NEVER
        given = self._changes.given(device)
        until_ns = NEVER
        for track in chain(self._tracks_of_all, *self._tracks_of_some.selecting(device)):
            if only in ("", track.key):
                scheduled, next_ns = track.at(time_ns)
                given += [(track.key, scheduled)] if scheduled else []
                until_ns = min(until_ns, next_ns)
        latest = {key: each.value for key, each in sorted(given) if only in ("", key)}
        return tuple(latest.items()), until_ns

    def _value(self, device: str | None, key: str, time_ns: int) -> Any:
        if values := self._values(device, time_ns, key)[0]:
            return values[0][1]
        section, _, name = key.partition(".")
        keys = getattr(self._settled(self._globs_of(device)), section).model_dump(mode="json")
        return keys.get(name)

    def _with_settings(self, globs: tuple[str, ...]) -> Scenario:
        way = self.way
        for glob in globs:
            assert self.way.devices
            way = self._tried(way, self.way.devices.settings[glob])
        return way

    def _build(self, globs: tuple[str, ...], values: _Values) -> tuple[Scenario, Link]:
        way = self._settled(globs)
        changes: Sections = {"channel": {}, "link": {}}
        for key, value in values:
            if _has_key(way, key):
                section, _, name = key.partition(".")
                changes[section][name] = value
        way = self._tried(way, changes)
        return way, build_link(way)

    def _tried(self, way: Scenario, changes: Sections) -> Scenario:
        """Each change was checked alone, but keys can clash where changes overlap."""
        for section, keys in changes.items():
            try:
                way = way if section == "reverse" else with_sections(way, {section: keys})
            except ValueError as error:
                self._on_clash(first_problem(error, section))
                for name, value in keys.items():
                    with suppress(ValueError):
                        way = with_sections(way, {section: {name: value}})
        return way
