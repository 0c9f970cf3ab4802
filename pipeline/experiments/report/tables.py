"""The report's tables: schemes, crossings and all the points."""

from collections.abc import Mapping
from typing import Any

from markupsafe import Markup

from pipeline.experiments.metrics import Metric
from pipeline.experiments.report.crossings import crossings, has_code
from pipeline.experiments.report.markup import joined, table, tag
from pipeline.experiments.report.readings import Reading, Row, is_overloaded, rate_of
from pipeline.experiments.report.sweep import Sweep
from pipeline.experiments.report.wording import number, one_line, percent, quantity

_HEADINGS = {
    Metric.EFFICIENCY: "Efficiency",
    Metric.RESIDUAL_FRAMES: "Frames wrong or dropped",
    Metric.LATENCY_P99: "99th-percentile latency",
    Metric.LATENCY_P50: "Median latency",
    Metric.RESIDUAL_BITS: "Bits wrong",
    Metric.OUTPUT_BITS: "Bits wrong, with dropped frames",
    Metric.UNDETECTED: "Frames wrong",
    Metric.DROPPED: "Frames dropped",
    Metric.TRANSMISSIONS: "Transmissions per frame",
    Metric.AIR_BITS: "Bits on air per bit delivered",
}
_THEORY = {"exact": "exact", "approximate": "approx.", "bound": "bound"}
_MODES = {
    "fec": "corrects, with no retransmission",
    "arq": "detects, and asks for retransmission",
    "hybrid": "corrects, else asks for retransmission",
}
_UNUSED = {"Across frames": "none", "Combining": "none", "Duplex": "full", "Load": "unlimited"}


def schemes_table(results: Mapping[str, Any]) -> Markup:
    columns: dict[str, dict[str, str]] = {}  # by heading, then by scheme
    for row in results["rows"]:
        for heading, setting in _settings(row).items():
            cells, cell = columns.setdefault(heading, {}), one_line(setting)
            if (known := cells.setdefault(row["scheme"], cell)) != cell:
                common = [part for part in known.split(", ") if part in cell.split(", ")]
                cells[row["scheme"]] = ", ".join([*common, "swept"])
    for heading, unused in _UNUSED.items():
        if set(columns[heading].values()) == {unused}:
            del columns[heading]
    rows = [[cells[scheme] for cells in columns.values()] for scheme in results["schemes"]]
    return table(columns, rows)


def _settings(row: Row) -> dict[str, str]:
    scenario = row["scenario"]
    mode, frame, link = scenario["mode"], scenario["frame"], scenario["link"]
    fec, rate = scenario.get("packet_fec"), rate_of(row)
    unit = "bytes" if frame.get("payload_bytes") else "bits"
    return {
        "Scheme": row["scheme"],
        "Receiver": _receiver(scenario),
        "Code": _in_brief(scenario["code"]),
        "CRC": _in_brief(frame["crc"]),
        "Across frames": f"{fec['k']} data + {fec['n'] - fec['k']} repair" if fec else "none",
        "ARQ": "none" if mode == "fec" else scenario["arq"]["protocol"],
        "Combining": "none" if mode == "fec" else scenario["arq"].get("combining", "none"),
        "Payload": f"{frame.get(f'payload_{unit}')} {unit}",
        "Channel": _in_brief(scenario["channel"]),
        "Bit rate": link["bit_rate"],
        "Delay": link["delay"],
        "Duplex": link.get("duplex", "full"),
        "Load": f"{rate}, {scenario['source']['arrivals']}" if rate else "unlimited",
    }


def _receiver(scenario: dict[str, Any]) -> str:
    if scenario.get("packet_fec"):
        return "corrects, and " * has_code(scenario) + "recovers frames from repair frames"
    is_bare = scenario["mode"] == "fec" and not has_code(scenario)
    return "no correction or retransmission" if is_bare else _MODES[scenario["mode"]]


def _in_brief(section: object) -> str:
    """
    >>> _in_brief({"type": "hamming", "m": 3, "shorten": 0, "extended": True, "layout": "x"})
    'hamming, m = 3, extended'
    >>> _in_brief({"type": "ldpc", "lifting": 27, "base": [[0, 1, -1]], "iterations": 20})
    'ldpc, n = 81, checks = 27, iterations = 20'
    """
    if not isinstance(section, dict):
        return str(section)
    told = {key: value for key, value in section.items() if key != "first_root"}
    if base := section.get("base"):  # All rates of a family of LDPC codes have one lifting.
        told = {"n": len(base[0]) * told["lifting"], "checks": len(base) * told["lifting"]}
        told["iterations"] = section["iterations"]
    numbers = [f"{k} = {v}" for k, v in told.items() if v and type(v) in (int, float)]
    flags = [key for key, value in section.items() if value is True]
    flags += ["soft decisions"] * (section.get("decisions") == "soft")
    return ", ".join([section.get("type", "custom"), *numbers, *flags])


def crossings_table(sweep: Sweep) -> Markup:
    """Empty if no curves cross."""
    rows = [
        [
            *filter(None, [panel.label]),
            f"{panel.axis.name} ≈ {panel.axis.roughly(each.position)}",
            each.falling.scheme,
            each.rising.scheme,
            percent(float(f"{each.efficiency:.2g}")),
            each.method,
        ]
        for panel in sweep.panels
        for each in crossings(panel)
    ]
    headings = ["Crossing", "Better below", "Better above", "Efficiency", "Interpolated from"]
    return table(["With"] * (len(sweep.axes) > 1) + headings, rows) if rows else Markup()


def points_table(rows: list[Row], sweep: Sweep) -> Markup:
    def cells(index: int, row: Row) -> list[str]:
        return [
            str(index),
            one_line(row["scheme"]) + " (overloaded)" * is_overloaded(row),
            *(axis.text(row["point"][axis.key]) for axis in sweep.axes),
            *(_cell(row, metric) for metric in _HEADINGS),
            f"{row['frames']:,}",
            f"{row['errors']:,}",
            str(row["seed"]),
        ]

    swept = [axis.name for axis in sweep.axes]
    headings = ["Row", "Scheme", *swept, *_HEADINGS.values(), "Frames", "Errors", "Seed"]
    return table(headings, (cells(*each) for each in enumerate(rows)), "points")


def _cell(row: Row, metric: Metric) -> Markup:
    def shown(value: float) -> str:
        if metric is Metric.EFFICIENCY:
            return f"{number(100 * value, 4)}%"
        if metric in (Metric.LATENCY_P50, Metric.LATENCY_P99):
            return quantity(value, "s")
        return number(value, 4 if metric in (Metric.TRANSMISSIONS, Metric.AIR_BITS) else 3)

    reading = Reading(**row["metrics"].get(metric, {}))
    if reading.value is None:
        lines = ["–"] if reading.high is None else [f"< {shown(reading.high)}", "none seen"]
    elif reading.high is None:
        lines = [shown(reading.value), f"at least {shown(reading.low or 0)}"]
    else:
        lines = [shown(reading.value), f"{shown(reading.low or 0)} to {shown(reading.high)}"]
    if reading.theory is not None and reading.theory_kind:
        lines.append(f"{_THEORY[reading.theory_kind]} {shown(reading.theory)}")
    if reading.theory_kind == "approximate" and reading.theory_high is not None:
        lines.append(f"({shown(reading.theory_low or 0)} to {shown(reading.theory_high)})")
    return joined([lines[0], *(tag("small", line) for line in lines[1:])])
