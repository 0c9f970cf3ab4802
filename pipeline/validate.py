"""Checking a file without running it."""

import os
from dataclasses import dataclass, replace
from typing import Literal

from pipeline.errors import InputError
from pipeline.formatting import counted
from pipeline.scenario.building import build_link, channel_p
from pipeline.scenario.code_loading import load_code
from pipeline.scenario.codes.interface import CodeDefinition
from pipeline.scenario.finding import is_code, is_experiment, read_named
from pipeline.scenario.loading import scenario_from
from pipeline.scenario.model import Scenario
from pipeline.scenario.parsing.doubts import collecting_doubts
from pipeline.scenario.parsing.names import listed
from pipeline.scenario.parsing.quantities import bit_rate_text, duration_text
from pipeline.scenario.warnings import scenario_warnings


@dataclass(frozen=True)
class Checked:
    kind: Literal["scenario", "experiment", "code"]
    description: str
    warnings: list[str]


def check_file(source: str | os.PathLike[str]) -> Checked:
    """What a bundled name, a path or `-` holds, or an `InputError`."""
    with collecting_doubts() as doubts:
        try:
            checked = _checked(source)
        except InputError as error:  # A doubt may be its cause.
            raise InputError("\n".join([str(error), *doubts])) from None
    return replace(checked, warnings=[*doubts, *checked.warnings])


def _checked(source: str | os.PathLike[str]) -> Checked:
    tree, name = read_named(source, "scenario", "experiment", "code")
    if is_experiment(tree):
        from pipeline.experiments.sweep.experiment import experiment_from  # Slow to import.

        experiment = experiment_from(tree, name)
        return Checked("experiment", experiment.outline(), experiment.warnings)
    if is_code(tree):
        code = load_code(tree)
        rate = code.build().dimension / code.build().length
        return Checked("code", f"{_code_text(code)}, rate {rate:.3g}", [])
    scenario = scenario_from(tree, name)
    return Checked("scenario", _scenario_text(scenario), scenario_warnings(scenario))


def _code_text(code: CodeDefinition) -> str:
    return "no code" if code.type == "none" else str(code.build())


def _scenario_text(scenario: Scenario) -> str:
    lines = [f"{scenario.name}: {_direction_text(scenario)}"]
    if scenario.reverse:
        lines.append(f"reverse: {_direction_text(scenario.reverse)}")
    if devices := scenario.devices:
        ids, settings = (
            listed(devices.id, "or"),
            counted(len(devices.settings), "id or glob", "ids or globs"),
        )
        lines.append(f"devices: up to {devices.max:,} by {ids}, with settings for {settings}")
    if scenario.schedule:
        lines.append(f"schedule: {_schedule_text(scenario)}")
    return "\n".join(lines)


def _schedule_text(scenario: Scenario) -> str:
    tracks = [
        (prefix + track.key, track)
        for prefix, way in zip(("", "reverse."), scenario.directions, strict=False)
        for track in (way.schedule.tracks if way.schedule else ())
    ]
    times_ns = {time_ns for _, track in tracks for time_ns in track.times_ns}
    first, last = duration_text(min(times_ns)), duration_text(max(times_ns))
    when = f"at {first}" if first == last else f"at {len(times_ns):,} times from {first} to {last}"
    repeats = ", and repeats" * any(track.every_ns for _, track in tracks)
    return f"changes {listed(sorted({key for key, _ in tracks}))} {when}{repeats}"


def _direction_text(scenario: Scenario) -> str:
    mode, frame, p = scenario.mode, scenario.frame, channel_p(scenario)
    parts = [
        mode if mode == "fec" else f"{mode} by {scenario.arq.protocol}",
        _code_text(scenario.code),
        f"{frame.bits}-bit payloads with {frame.crc or 'no CRC'}",
        f"{scenario.channel.type} channel" + ("" if p is None else f" at p = {p:g}"),
        bit_rate_text(scenario.link.bit_rate),
        f"delay {duration_text(scenario.link.delay)}",
    ]
    if mode != "fec" and scenario.arq.combining != "none":
        parts[0] += f" with {scenario.arq.combining} combining"
    if scenario.channel.is_soft:
        parts.insert(4, f"soft decisions ({build_link(scenario).decoder.soft_method})")
    if fec := scenario.packet_fec:
        parts.insert(2, f"{counted(fec.n - fec.k, 'repair frame')} after each {fec.k}")
    return ", ".join(parts)
