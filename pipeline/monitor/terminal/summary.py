"""A run's summary for reading, within 80 columns.

Everything here is drawn from the summary's JSON, so it can show a link that runs elsewhere.
"""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from pipeline.formatting import duration, printable, probability
from pipeline.monitor.packet_fec import other_counts, repair_text
from pipeline.monitor.terminal.devices import worst_devices
from pipeline.monitor.terminal.outcomes import (
    outcome_table,
    theory_figure,
    theory_legend,
    theory_shown,
)
from pipeline.runtime.summary import Summary, directions, has_messages
from pipeline.runtime.watchdog import holdup
from stages.stats.counts import COUNTS, FrameCounts
from stages.stats.history import Change
from stages.stats.latency import Percentiles

_DEVICE_ROWS = 10


def readable_summary(summary: Summary) -> RenderableType:
    name = printable(str(summary["scenario"]["name"]))
    stopped = "stopped" if has_messages(summary) else "stopped before the end"  # Live has no end.
    state = "complete" if summary["complete"] else stopped
    title = Text(f"{name}: {state} (seed {summary['seed']})", style="bold")
    parts: list[RenderableType] = [title, "", *messages_part(summary)]
    for direction, each in directions(summary).items():
        parts += [outcome_table(each, direction), "", facts_table(_facts(each)), ""]
    if devices := list(worst_devices(summary, _DEVICE_ROWS)):
        parts += [*devices, ""]
    if legend := theory_legend(summary):
        parts += [Text(legend, style="dim"), ""]
    return Group(*parts[:-1])


def delivery_line(counts: FrameCounts) -> str:
    return (
        f"{counts['delivered']:,} delivered ({counts['wrong']:,} wrong), "
        f"{counts['dropped']:,} dropped"
    )


def messages_part(summary: Summary) -> list[RenderableType]:
    """What a live link's owner looks at first."""
    facts = (fact for way in directions(summary).items() for fact in message_facts(*way))
    return [facts_table(facts), ""] if has_messages(summary) else []


def message_facts(
    direction: str, summary: Summary, *, in_link_time: bool = True
) -> Iterator[tuple[str, str]]:
    messages = summary["messages"]
    others = [f"{name} {messages[name]:,}" for name in ("overflow", "refused", "waiting")]
    if messages["recovered"]:
        others.append(f"recovered {messages['recovered']:,}")
    yield (
        f"{direction} messages".strip(),
        f"{messages['offered']:,} offered: {delivery_line(messages)}",
    )
    yield "", ", ".join(others)
    if in_link_time and (latency := _latency_fact(summary["message_latency_s"])):
        yield "message latency", f"{latency} in link time"
    if latency := _latency_fact(summary["message_wall_latency_s"]):
        yield "" if in_link_time else "message latency", f"{latency} by the wall clock"
    yield from _occasional_facts(summary, of_messages=True)
    if warning := holdup(summary):
        yield "warning", warning


def _occasional_facts(summary: Summary, *, of_messages: bool) -> Iterator[tuple[str, str]]:
    for counted, count in other_counts(summary).items():
        if (counted.group == "messages" and has_messages(summary)) == of_messages:
            yield counted.label, f"{count:,} {counted.phrase(count)}"


def settings_text(settings: Mapping[str, Any]) -> str:
    """
    >>> settings_text({"channel.p": 0.05, "link.delay": "2 ms"})
    'channel.p = 0.05, link.delay = 2 ms'
    """
    pairs = (
        f"{key} = {value if isinstance(value, str) else json.dumps(value)}"
        for key, value in settings.items()
    )
    return printable(", ".join(pairs))


def service_facts(summary: Summary, changes_shown: int = 3) -> Iterator[tuple[str, str]]:
    """What only live control, shared brokers and failing ends bring."""
    yield from _occasional_facts(summary, of_messages=False)
    changes = summary["changes"]
    lines = [_change_line(change) for change in changes[-changes_shown:]]
    if len(changes) > changes_shown > 1:
        lines.insert(0, "...")
    if lines:
        yield "changes", "\n".join(lines)


def _change_line(change: Change) -> str:
    whom = f" for {printable(change['device'])}" if "device" in change else ""
    cause = " (scheduled)" if change.get("scheduled") else ""
    return f"from {duration(change['link_time_s'])}{whom}{cause}: {settings_text(change['set'])}"


def facts_table(facts: Iterable[tuple[str, str]]) -> Table:
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", no_wrap=True)
    table.add_column(overflow="fold")
    for label, fact in facts:
        table.add_row(label, Text(fact))
    return table


def _facts(summary: Summary) -> Iterator[tuple[str, str]]:
    bits = summary["bits"]
    yield "frames", f"{summary['frames']['offered']:,} offered: {delivery_line(summary['frames'])}"
    if expected := theory_shown(summary).get("frames"):
        yield "", _frames_in_theory(summary, expected)
    if repair := repair_text(summary):
        yield "repair", repair
    if repeats := summary["transmissions"]["repeats"]:
        yield "retransmissions", f"{repeats:,} of the transmissions"
    yield "bits on air", f"{bits['sent']:,} sent, {bits['flipped']:,} flipped"
    yield "payload bits", f"{bits['delivered']:,} delivered, {bits['wrong']:,} wrong"
    if bits["output_wrong"] is not None:
        yield "output", _output_fact(bits["output_wrong"], summary["complete"])
    if summary["efficiency"] is not None:
        yield "efficiency", _efficiency_fact(summary)
    if latency := _latency_fact(summary["latency_s"]):
        yield "frame latency" if has_messages(summary) else "latency", latency
    if not has_messages(summary) and (latency := _latency_fact(summary["message_latency_s"])):
        yield "with the queue", latency
    yield from service_facts(summary)
    yield "time", _time_fact(summary)


def _frames_in_theory(summary: Summary, expected: Mapping[str, float]) -> str:
    offered = summary["frames"]["offered"]
    return "\n".join(
        f"{name} {probability(COUNTS['frames'][name].of(summary) / offered if offered else None)} "
        f"(theory {theory_figure(summary, f'frames.{name}', expected[name])})"
        for name in ("recovered", "dropped")
        if name in expected
    )


def _output_fact(wrong_bits: int, complete: bool) -> str:
    if not complete:
        return f"unfinished; bits wrong so far: {wrong_bits:,}"
    if wrong_bits:
        return f"differs from the input in {wrong_bits:,} bit{'s' * (wrong_bits > 1)}"
    return "identical to the input"


def _efficiency_fact(summary: Summary) -> str:
    measured, theory = probability(summary["efficiency"]), theory_shown(summary)["efficiency"]
    if theory is None:
        return measured
    case = "the current settings" if summary["changes"] else "a long run"
    return f"{measured} (theory, for {case}: {theory_figure(summary, 'efficiency', theory)})"


def _latency_fact(latency_s: Percentiles) -> str:
    known = {name: value for name, value in latency_s.items() if isinstance(value, float)}
    return ", ".join(f"{name} {duration(value)}" for name, value in known.items())


def _time_fact(summary: Summary) -> str:
    fact = (
        f"{duration(summary['link_seconds'])} on the link, "
        f"{duration(summary['wall_seconds'])} by the wall clock"
    )
    return f"{fact}, lag {duration(summary['lag_s'])}" if summary["lag_s"] else fact
