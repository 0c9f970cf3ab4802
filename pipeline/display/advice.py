"""Advice for reading, within 80 columns. It is drawn from the advice's JSON."""

from collections.abc import Iterator, Mapping
from typing import Any

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from pipeline.advising.wording import evidence_sentences, limits_phrase, rate
from pipeline.comparing.metrics import Metric
from pipeline.display.figures import duration
from pipeline.logs import printable

_THEORY_MARKS = {"exact": "", "approximate": "~", "bound": "<"}
_PROTOCOLS = {"selective-repeat": "SR", "go-back-n": "GBN", "stop-and-wait": "SW"}
_LEGEND = (
    "SR, GBN, SW: selective repeat, go-back-N, stop-and-wait, with the retry limit. Run and theory "
    "give the residual: < is an upper limit, ~ an approximation. ! misses a limit."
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
    for heading in ("", "code", "mode", "CRC"):
        table.add_column(heading, overflow="fold")
    for heading in ("bytes", "efficiency", "run", "theory", "p99"):
        table.add_column(heading, justify="right", no_wrap=True)
    for place, entry in enumerate(ranking, 1):
        residual = entry["metrics"][Metric.RESIDUAL_FRAMES]
        latency_s = entry["metrics"][Metric.LATENCY_P99]["value"]
        arq = (
            f" {_PROTOCOLS[entry['protocol']]} {entry['max_retries']}" if entry["protocol"] else ""
        )
        mark = _THEORY_MARKS.get(residual["theory_kind"])
        cells = (
            str(place) if entry["meets_limits"] else "!",
            entry["code"],
            entry["mode"] + arq,
            entry["crc"].split("/")[0].removeprefix("CRC-") if entry["crc"] else "-",
            f"{entry['payload_bits'] / 8:.10g}",
            f"{entry['efficiency']:.4f}",
            rate(residual["value"]) if residual["value"] else f"<{rate(residual['high'])}",
            "-" if mark is None else mark + rate(residual["theory"]),
            "-" if latency_s is None else duration(latency_s),
        )
        style = "yellow" if not entry["meets_limits"] else "green" if place == 1 else ""
        table.add_row(*map(Text, cells), style=style)
    return table


def _notes(advice: Mapping[str, Any]) -> Iterator[str]:
    yield "The nearest:" if advice["winner"] is None else "The winner:"
    yield from evidence_sentences(advice["ranking"][0])
    yield ""
    if stand_in := advice["stand_in"]:
        yield (
            "This channel has no theory. A BSC with its measured mean error rate, "
            f"{rate(stand_in['p'])}, gave the shortlist, and runs alone ranked it. "
            "A better design may have been left out."
        )
    yield f"Designs: {advice['designs']:,} searched, {advice['runs']} run (seed {advice['seed']})."
    if advice["winner"] is None:
        yield "No scenario was written."
    elif advice["out"] not in (None, "-"):
        yield f"The winner is in {printable(advice['out'])}, ready for `noisylink run`."
