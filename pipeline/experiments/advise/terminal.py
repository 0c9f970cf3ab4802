"""Advice for reading, within 80 columns. It is drawn from the advice's JSON."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from coding.crc import Crc
from pipeline.experiments.advise.evidence import PROOFS
from pipeline.experiments.advise.wording import evidence_sentences, limits_phrase
from pipeline.experiments.metrics import Metric, rate
from pipeline.files import STANDARD_STREAM
from pipeline.formatting import duration, printable

_THEORY_MARKS = {"exact": "", "approximate": "~", "bound": "<"}
_PROTOCOLS = {"selective-repeat": "SR", "go-back-n": "GBN", "stop-and-wait": "SW"}
_FAMILIES = {
    "fec": "FEC alone",
    "packet_fec": "packet_fec",
    "arq": "plain ARQ",
    "hybrid": "hybrid ARQ",
    "combining": "combining",
    "codes": "some codes",
}
_LEGEND = (
    "SR, GBN, SW: selective repeat, go-back-N, stop-and-wait. Run and theory give the residual: "
    "< is an upper limit, ~ an approximation. ? is unproven, and ! misses a limit."
)


def readable_advice(advice: Mapping[str, Any]) -> RenderableType:
    name, limits = printable(advice["name"]), limits_phrase(advice)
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
            f"{place}{'?' * (not entry['proven'])}" if entry["meets_limits"] else "!",
            f"{_code(entry)}\n{_scheme(entry)}",
            f"{entry['payload_bits'] / 8:.10g}",
            f"{entry['efficiency']:.4f}",
            _measured(residual),
            "-" if mark is None else mark + rate(residual["theory"]),
            "-" if latency_s is None else duration(latency_s),
        )
        style = "yellow" if not entry["meets_limits"] else "green" if place == 1 else ""
        table.add_row(*map(Text, cells), style=style)
    return table


def _code(entry: Mapping[str, Any]) -> str:
    """A fitted code's keys would not fit."""
    return printable(re.sub(r"\{type: (.+), n: (\d+), k: (\d+)\}", r"\1 (\2,\3)", entry["code"]))


def _measured(residual: Mapping[str, Any]) -> str:
    if residual["value"]:
        return rate(residual["value"])
    return "-" if residual["high"] is None else f"<{rate(residual['high'])}"


def _scheme(entry: Mapping[str, Any]) -> str:
    """A CRC is known by its width alone, as its name or its parameters would not fit."""
    parts = [entry["mode"]]
    if protocol := entry["protocol"]:
        limit = entry["max_retries"]
        parts = [f"{entry['mode']} {_PROTOCOLS.get(protocol, protocol)}"]
        parts += [f"window {entry['window']:,}"] * (protocol != "stop-and-wait")
        parts.append("1 retry" if limit == 1 else f"{'any' if limit is None else limit} retries")
        parts += [entry["combining"]] * (entry["combining"] != "none")
    if block := entry["packet_fec"]:
        parts = [f"packet_fec ({block['n']},{block['k']})"]
    parts += ["interleaved"] * (entry["interleave"] != "none")
    parts.append(f"{Crc.named(entry['crc']).width}-bit CRC" if entry["crc"] else "no CRC")
    return ", ".join(parts)


def _notes(advice: Mapping[str, Any]) -> Iterator[str]:
    yield "The nearest:" if advice["winner"] is None else "The winner:"
    yield from evidence_sentences(advice["ranking"][0])
    if advice["rate"]:
        yield "The payload is kept, as the rate counts frames. Efficiency is that of a busy link."
    for paragraph in (_unproven(advice["ranking"]), _safer(advice), _left_out(advice)):
        if lines := list(paragraph):
            yield from ["", *lines]
    yield ""
    if stand_in := advice["stand_in"]:
        yield (
            "There is no theory for this channel. A BSC with "
            f"p = {rate(stand_in['p'])} gave the search its start, and short runs led it on."
        )
    yield f"Designs: {advice['designs']:,} searched, {advice['runs']} run (seed {advice['seed']})."
    if advice["winner"] is None:
        yield "No scenario was written."
    elif advice["out"] not in (None, STANDARD_STREAM):
        yield f"The winner is in {printable(advice['out'])}, ready for `noisylink run`."


def _unproven(ranking: list[Mapping[str, Any]]) -> Iterator[str]:
    """What the proof has cost."""
    best = ranking[0]
    if best["meets_limits"] and not best["proven"]:
        yield "No design could be proven, so the winner is not. A run can show looser limits."
    for place, entry in enumerate(ranking, 1):
        if entry["meets_limits"] and entry["efficiency"] > best["efficiency"]:
            gain = entry["efficiency"] / best["efficiency"] - 1
            flaw = "is unproven" if best["proven"] else "rests on less"
            yield f"Number {place} would be {gain:.1%} more efficient, but {flaw}:"
            sentences = zip(entry["findings"].values(), evidence_sentences(entry), strict=True)
            yield from (text for finding, text in sentences if finding["evidence"] not in PROOFS)
            return


def _safer(advice: Mapping[str, Any]) -> Iterator[str]:
    if not (safer := advice["safer"]):
        return
    best = advice["ranking"][0]
    price = 1 - safer["efficiency"] / best["efficiency"]
    yield (
        f"The winner delivers about {rate(best['undetected'])} of its frames wrong, unnoticed. "
        f"For {price:.2%} of its efficiency, this design makes that about "
        f"{rate(safer['undetected'])}:"
    )
    yield f"{_code(safer)}, {safer['payload_bits'] / 8:.10g} bytes, {_scheme(safer)}."
    yield "Its scenario is in --json, and --max-undetected sets a limit on such errors."


def _left_out(advice: Mapping[str, Any]) -> Iterator[str]:
    if advice["left_out"]:
        yield "Left out:"
    for each in advice["left_out"]:
        yield f"- {_FAMILIES[each['family']]}: {printable(each['reason'])}"
