"""The summary of a run, as it is stored and published. docs/results.md gives the keys."""

from dataclasses import replace
from functools import cache
from typing import Annotated, Any, Literal, NotRequired

from pydantic import AfterValidator, ConfigDict, Field, TypeAdapter, with_config
from typing_extensions import TypedDict

from coding.outcomes import Probabilities
from pipeline.scenario.building import theory_of
from pipeline.scenario.model import Scenario
from stages.packet_fec.theory import PacketFormulas
from stages.stats.counts import COUNTS
from stages.stats.fleet import DeviceSummary
from stages.stats.history import Change
from stages.stats.recent import Recent
from stages.stats.tally import Measured
from stages.stats.theory import Kind, Theory
from stages.transport.notes import Count, Figure

DEVICES_SHOWN = 100
"""While a fleet runs, its summary has only this many devices: those that fare worst."""

_MAX_SUMMARY_BYTES = 2**24
_MAX_RECENT_BYTES = 2**20
_FAILURES = ("detected", "undetected", "miscorrected")


class TheorySummary(TypedDict):
    words: dict[str, Figure] | None
    transmissions: dict[str, Figure] | None
    efficiency: Figure | None
    approximate: list[str]
    upper_bounds: NotRequired[list[str]]
    frames: NotRequired[dict[str, Figure]]


class Settings(TypedDict):
    """What can change during a run, with the theory that goes with it."""

    channel: dict[str, Any]
    link: dict[str, Any]
    theory: TheorySummary


def _named(scenario: dict[str, Any]) -> dict[str, Any]:
    if not isinstance(scenario.get("name"), str):
        raise ValueError("It has no name.")
    return scenario


class _Heading(TypedDict):
    format: Literal[1]
    version: str
    seed: Count
    scenario: Annotated[dict[str, Any], AfterValidator(_named)]
    complete: bool


class OneWaySummary(_Heading, Measured):
    theory: TheorySummary
    current: Settings
    wall_seconds: Figure
    lag_s: Figure | None
    overdue_s: Annotated[Figure | None, Field(default=None)]
    held_s: Annotated[Figure | None, Field(default=None)]


@with_config(ConfigDict(extra="allow"))  # A later version may add keys.
class Summary(OneWaySummary):
    device_count: NotRequired[Count]
    devices: NotRequired[dict[str, DeviceSummary]]
    reverse: NotRequired["Summary"]
    direction: NotRequired[Literal["reverse"]]


def directions(summary: Summary) -> dict[str, Summary]:
    """By name. That of a one-way link has none."""
    return (
        {"forward": summary, "reverse": summary["reverse"]}
        if "reverse" in summary
        else {"": summary}
    )


def has_messages(summary: Summary) -> bool:
    """Whether the source is live. From any other, each frame is a message."""
    source = summary["scenario"].get("source")
    if (
        isinstance(source, dict) and source.get("type") == "random"
    ):  # With a rate, it has latencies.
        return False
    return summary["overdue_s"] is not None or summary["message_latency_s"]["max"] is not None


def settings_summary(scenario: Scenario) -> Settings:
    theory = theory_of(scenario).at_rate(scenario.source.offered_rate)
    if scenario.source.is_live:  # It leaves the link idle for as long as it likes.
        theory = replace(theory, efficiency=None, formulas=None)
    keys = scenario.model_dump(mode="json", include={"channel", "link"})
    return {"channel": keys["channel"], "link": keys["link"], "theory": theory_summary(theory)}


def theory_summary(theory: Theory) -> TheorySummary:
    efficiency = theory.efficiency
    if efficiency and efficiency.kind is Kind.BOUND:
        efficiency = None
    approximate = [
        *_estimates("words", theory.words),
        *_estimates("transmissions", theory.transmissions),
    ]
    if efficiency and efficiency.kind is Kind.APPROXIMATE:
        approximate.append("efficiency")
    summary: TheorySummary = {
        "words": _by_name("words", theory.words),
        "transmissions": _by_name("transmissions", theory.transmissions),
        "efficiency": efficiency.value if efficiency else None,
        "approximate": approximate,
    }
    if isinstance(blocks := theory.formulas, PacketFormulas):
        summary["frames"] = {"dropped": blocks.dropped(), "recovered": blocks.recovered()}
        approximate += ["frames"] * (not blocks.outcomes.exact)
    units = {"words": theory.words, "transmissions": theory.transmissions}
    if bounds := [f"{unit}.{name}" for unit, each in units.items() for name in _bounds(each)]:
        summary["upper_bounds"] = bounds
    return summary


def _estimates(unit: str, predicted: Probabilities | None) -> list[str]:
    if predicted is None or predicted.exact:
        return []
    if not predicted.right_is_exact:
        return [unit]
    return [f"{unit}.{name}" for name in _FAILURES if predicted.has_split]


def _bounds(predicted: Probabilities | None) -> dict[str, float]:
    """What stands for the estimates that may be far off."""
    if predicted is None or predicted.exact or not predicted.has_split:
        return {}
    wrong, detected = predicted.undetected_range, predicted.propagated(lambda each: each.detected)
    estimates = {"detected": detected, "undetected": wrong}
    if predicted.miscorrected:
        estimates["miscorrected"] = wrong
    return {name: each.high for name, each in estimates.items() if not each.is_close}


def without_transmissions(theory: TheorySummary) -> TheorySummary:
    def of_words(names: list[str]) -> list[str]:
        return [name for name in names if name.startswith("words")]

    left = theory | {"transmissions": None, "approximate": of_words(theory["approximate"])}
    if bounds := of_words(left.pop("upper_bounds", [])):
        left["upper_bounds"] = bounds
    return left


def _by_name(unit: str, predicted: Probabilities | None) -> dict[str, float] | None:
    names = [name for name in COUNTS[unit] if hasattr(predicted, name)]
    if predicted and not predicted.has_split:
        names = [*(name for name in names if name not in _FAILURES), "failed"]
    return {name: float(getattr(predicted, name)) for name in names} | _bounds(predicted) or None


def parse_summary(payload: bytes) -> Summary | None:
    """What `stats` carries, or None if it has not the shape that displays rely on."""
    summary: Summary | None = _parsed(Summary, payload, _MAX_SUMMARY_BYTES)
    return summary


def parse_recent(payload: bytes) -> Recent | None:
    recent: Recent | None = _parsed(Recent, payload, _MAX_RECENT_BYTES)
    return recent


_adapter = cache(TypeAdapter)


def _parsed(shape: type, payload: bytes, limit: int) -> Any:
    try:
        return None if len(payload) > limit else _adapter(shape).validate_json(payload, strict=True)
    except ValueError:
        return None


def continues(before: Summary, after: Summary) -> bool:
    """Whether both are of one run."""
    return bool(
        before["seed"] == after["seed"]
        and before["wall_seconds"] <= after["wall_seconds"]
        and before["transmissions"]["sent"] <= after["transmissions"]["sent"]
    )


def new_changes(before: Summary | None, after: Summary) -> list[Change]:
    """Equal changes count one by one, since a restart plays the schedule again."""
    known = list(before["changes"]) if before and continues(before, after) else []
    news = []
    for change in after["changes"]:
        if change in known:
            known.remove(change)
        else:
            news.append(change)
    return news
