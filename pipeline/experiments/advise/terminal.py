"""Advice for reading, within 80 columns. It is drawn from the advice's JSON."""

from collections.abc import Iterator, Mapping
from typing import Any

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from coding.crc import Crc
from pipeline.experiments.advise.limits import Evidence
from pipeline.experiments.advise.wording import evidence_sentences, limits_phrase
from pipeline.experiments.metrics import Metric, rate
from pipeline.files import STANDARD_STREAM
from pipeline.formatting import duration
from pipeline.logs import printable

_THEORY_MARKS = {"exact": "", "approximate": "~", "bound": "<"}
_PROTOCOLS = {"selective-repeat": "SR", "go-back-n": "GBN", "stop-and-wait": "SW"}
_LEGEND = (
    "SR, GBN, SW: selective repeat, go-back-N, stop-and-wait. Run and theory give the residual: "
    "< is an upper limit, ~ an approximation. ! misses a limit."
)


def readable_advice(advice: Mapping[str, Any]) -> RenderableType:
    name, limits = printable(advice["name"]), limits_phrase(advice["limits"])
    title = f"{name}: the most efficient designs with {limits}"
    if advice["winner"] is None:
        title = f"{name}: no design was found with {limits}. These come nearest."
    return Group(
        Text(title, style="bold"),
        "",
        _table(advice["ranking"]),
        Text(_LEGEND, style="dim"),
        "",
        *map(Text, _notes(advice)),
    )


def _table(ranking: list[Mapping[str, Any]]) -> Table:
    table = Table(box=None, pad_edge=False, padding=(0, 0, 0, 1))
    for heading in ("", "design"):
        table.add_column(heading, overflow="fold")
    for heading in ("bytes", "efficiency", "run", "theory", "p99"):
        table.add_column(heading, justify="right", no_wrap=True)
    for place, entry in enumerate(ranking, 1):
        residual = entry["metrics"][Metric.RESIDUAL_FRAMES]
        latency_s = entry["metrics"][Metric.LATENCY_P99]["value"]
        mark = _THEORY_MARKS.get(residual["theory_kind"])
        cells = (
            f"{place}{'?' * _is_unproven(entry)}" if entry["meets_limits"] else "!",
            f"{printable(entry['code'])}\n{_scheme(entry)}",
            f"{entry['payload_bits'] / 8:.10g}",
            f"{entry['efficiency']:.4f}",
            rate(residual["value"]) if residual["value"] else f"<{rate(residual['high'])}",
            "-" if mark is None else mark + rate(residual["theory"]),
            "-" if latency_s is None else duration(latency_s),
        )
        style = "yellow" if not entry["meets_limits"] else "green" if place == 1 else ""
        table.add_row(*map(Text, cells), style=style)
    return table


def _scheme(entry: Mapping[str, Any]) -> str:
    """A CRC is known by its width alone, as its name or its parameters would not fit."""
    parts = [entry["mode"]]
    if protocol := entry["protocol"]:
        limit = entry["max_retries"]
        retries = "1 retry" if limit == 1 else f"{'any' if limit is None else limit} retries"
        parts = [f"{entry['mode']} {_PROTOCOLS.get(protocol, protocol)}", retries]
    parts.append(f"{Crc.named(entry['crc']).width}-bit CRC" if entry["crc"] else "no CRC")
    return ", ".join(parts)


def _notes(advice: Mapping[str, Any]) -> Iterator[str]:
    yield "The nearest:" if advice["winner"] is None else "The winner:"
    yield from evidence_sentences(advice["ranking"][0])
    yield from _unproven_note(advice["ranking"])
    yield ""
    if stand_in := advice["stand_in"]:
        yield (
            "The search has no theory for this channel. A BSC with its measured mean error "
            f"rate, {rate(stand_in['p'])}, gave the shortlist, and runs ranked it. "
            "A better design may have been left out."
        )
    yield f"Designs: {advice['designs']:,} searched, {advice['runs']} run (seed {advice['seed']})."
    if advice["winner"] is None:
        yield "No scenario was written."
    elif advice["out"] not in (None, STANDARD_STREAM):
        yield f"The winner is in {printable(advice['out'])}, ready for `noisylink run`."


def _unproven_note(ranking: list[Mapping[str, Any]]) -> Iterator[str]:
    ranked = [entry for entry in ranking if entry["meets_limits"]]
    if not any(map(_is_unproven, ranked)):
        return
    yield (
        "? is unproven: its run neither misses a limit nor confirms it. "
        "The order is by efficiency alone."
    )
    proven = [place for place, entry in enumerate(ranked, 1) if not _is_unproven(entry)]
    if proven and proven[0] > 1:
        yield f"The best design here that is not in doubt is number {proven[0]}."


def _is_unproven(entry: Mapping[str, Any]) -> bool:
    return any(finding["evidence"] == Evidence.NONE for finding in entry["findings"].values())
