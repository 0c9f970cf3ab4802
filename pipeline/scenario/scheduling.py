"""From a scenario's schedule as it was typed to the tracks of each direction."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice
from typing import Any

from pipeline.scenario.fleet import changeable_keys
from pipeline.scenario.model import Scenario
from pipeline.scenario.parsing.names import lookup
from pipeline.scenario.parsing.problems import Problem, blaming
from pipeline.scenario.parsing.quantities import duration_text
from pipeline.scenario.parsing.section import repeated
from pipeline.scenario.parsing.tree import pairs_of
from pipeline.scenario.runnable import check_runnable, why_retried_for_ever
from pipeline.scenario.schedule.entries import Entry, ScheduleFile, in_entry
from pipeline.scenario.schedule.reading import read_steps
from pipeline.scenario.schedule.tracks import Given, Track, merged
from pipeline.scenario.schedule.values import Key, why_for_no_device, why_unchangeable
from pipeline.scenario.timeline import Timeline, refuse
from stages.transport.clock import NEVER

_MOST_REPEATING = 1000  # Each change looks at them all.
_STEPS_CHECKED = 1000  # Keys that clash later are warned of then.


def with_schedule(scenario: Scenario) -> Scenario:
    """Raises `Problem`, or `InputError` for a fault in a CSV file."""
    schedule = scenario.schedule
    assert schedule
    builder = _Builder(scenario)
    entries = []
    for number, (entry, typed) in enumerate(zip(schedule.entries, schedule.typed, strict=True)):
        try:
            entries.append(builder.add(entry, number))
        except Problem as error:
            problem = in_entry(error, number, typed)
            problem.key = ("schedule", *problem.key)
            raise problem from None
    whole = replace(schedule, entries=tuple(entries), warnings=tuple(builder.warnings))
    tracks = builder.tracks()
    backward = [it for it in tracks if it.key.startswith("reverse.")]
    forward = [it for it in tracks if not it.key.startswith("reverse.")]
    update: dict[str, object] = {"schedule": replace(whole, tracks=tuple(forward))}
    if back := scenario.reverse:
        theirs = tuple(replace(it, key=it.key.removeprefix("reverse.")) for it in backward)
        update["reverse"] = back.model_copy(update={"schedule": replace(whole, tracks=theirs)})
    scenario = scenario.model_copy(update=update)
    for way in scenario.directions:
        timeline = Timeline(way, on_clash=refuse)
        _check_steps(timeline)
        check_ending(timeline)
    return scenario


class _Builder:
    def __init__(self, scenario: Scenario) -> None:
        self.warnings: list[str] = []
        self._is_fleet = scenario.devices is not None
        self._keys = changeable_keys(scenario)
        self._tracks: list[Track] = []
        self._spans: dict[tuple[str, str | None], list[tuple[Given, int]]] = defaultdict(list)
        self._repeating = 0

    def add(self, entry: Entry | ScheduleFile, order: int) -> Entry | ScheduleFile:
        """Returns the entry with its keys and values as `resolved` has them."""
        self._check_device(entry.device, "device")
        self._repeating += bool(entry.every)
        if self._repeating > _MOST_REPEATING:
            raise Problem(f"Up to {_MOST_REPEATING} entries may repeat. Use a CSV file.", "every")
        if isinstance(entry, ScheduleFile):
            self._add_file(entry, order)
            return entry
        values = self._values(entry.set)
        for key, value in values.items():
            given, end_ns = Given(entry.at, order, value), entry.at + (entry.for_ or 0)
            if not entry.every:
                self._spans[key, entry.device].append((given, end_ns if entry.for_ else NEVER))
            elif entry.for_ in (None, entry.every):
                self._tracks.append(Track(key, entry.device, [entry.at], [given], entry.every))
            else:
                track = Track(key, entry.device, [entry.at, end_ns], [given, None], entry.every)
                self._tracks.append(track)
        return entry.model_copy(update={"set": values})

    def tracks(self) -> list[Track]:
        return [*self._tracks, *(merged(*whose, spans) for whose, spans in self._spans.items())]

    def _add_file(self, file: ScheduleFile, order: int) -> None:
        steps = read_steps(file.path, tuple(self._keys.values()))
        self.warnings += steps.warnings
        for (key, device), values in steps.values.items():
            self._check_device(device, "path")
            times_ns = sorted(values)
            if file.every and (length_ns := times_ns[-1] - times_ns[0]) >= file.every:
                message = f"The rows span {duration_text(length_ns)}. Give a longer period."
                raise Problem(message, "every")
            given = [Given(time_ns, order, values[time_ns]) for time_ns in times_ns]
            self._tracks.append(Track(key, device or file.device, times_ns, given, file.every))

    def _values(self, typed: Mapping[Any, Any]) -> dict[str, Any]:
        values, seen = {}, dict[str, object]()
        for dotted, at, value in flattened(typed):
            key: Key | None = lookup(self._keys, dotted)
            if key is None:
                raise Problem(why_unchangeable(dotted, self._keys), "set", at=at)
            if key.dotted in seen:
                raise Problem(str(repeated(dotted, seen[key.dotted], at)), "set", dotted, at=at)
            with blaming("set", key.dotted, at=at):
                values[key.dotted], seen[key.dotted] = key.read(value), at
        return values

    def _check_device(self, device: str | None, key: str) -> None:
        if device is not None and not self._is_fleet:
            raise Problem("It names a device, and the scenario has no devices key.", key)


def flattened(typed: Mapping[Any, Any], under: str = "") -> Iterator[tuple[str, object, object]]:
    for key, value in pairs_of(typed):
        if isinstance(value, Mapping) and value:
            yield from flattened(value, f"{under}{key}.")
        else:
            yield f"{under}{key}", key, value


def check_ending(
    timeline: Timeline,
    device: str | None = None,
    at_ns: int = 0,
    changes: Mapping[str, Any] | None = None,
) -> None:
    """Raises `Problem` if retries would go on for ever, with those changes made at that time.

    On a service an outage is paced by the clock, and `set` can end it.
    """
    way = timeline.way
    if way.source.is_live and way.clock == "real":
        return
    if way.mode == "fec" or way.arq.max_retries is not None:
        return
    tracks = way.schedule.tracks if way.schedule else ()
    last_ns = max([at_ns, *(track.times_ns[-1] for track in tracks)])
    steps = 1 + sum(len(track.times_ns) for track in tracks if track.every_ns)
    timeline = timeline.changed(changes or {}, device, at_ns)
    last_states = islice(_states(timeline, device, last_ns), max(steps, _STEPS_CHECKED))
    if all(why_retried_for_ever(state) for _, state in last_states):
        try:
            check_runnable(timeline.scenario_at(device, last_ns).plain())
        except Problem as problem:
            raise _at(last_ns, device, problem) from None


def _states(timeline: Timeline, device: str | None, from_ns: int) -> Iterator[tuple[int, Scenario]]:
    """The link from that time on, at each step, as a steady one."""
    time_ns = from_ns
    while time_ns != NEVER:
        try:
            yield time_ns, timeline.scenario_at(device, time_ns).plain()
        except Problem as problem:
            raise _at(time_ns, device, problem) from None
        time_ns = timeline.at(device, time_ns)[1]


def _at(time_ns: int, device: str | None, problem: Problem) -> Problem:
    whose = "" if device is None else f" for {device}"
    return Problem(
        f"At {duration_text(time_ns)}{whose}, {'.'.join(problem.key)}: {problem}", "schedule"
    )


def _check_steps(timeline: Timeline) -> None:
    """Each value was read alone, but it must fit its device's channel and the other values."""
    way = timeline.way
    assert way.schedule
    for track in way.schedule.tracks:
        if track.device and not timeline.may_have(track.device, track.key):
            key = timeline.prefix + track.key
            raise Problem(why_for_no_device(key, track.device), "schedule")
    devices = list(dict.fromkeys(track.device for track in way.schedule.tracks))[:_STEPS_CHECKED]
    for device in devices:
        for _ in islice(_states(timeline, device, 0), _STEPS_CHECKED // len(devices)):
            pass
