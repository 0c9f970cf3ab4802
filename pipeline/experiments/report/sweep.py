"""A comparison's rows, arranged for reading: panels, each with a series for every scheme."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

from pipeline.experiments.metrics import Estimate, Metric
from pipeline.experiments.report.wording import printable, quantity

Row: TypeAlias = Mapping[str, Any]

MOST_PANELS = 12  # More cannot be read. The table of points still has every row.
_NAMES = {
    "channel.p": ("p", "Bit error probability p"),
    "channel.ebn0": ("Eb/N0", "Eb/N0"),
    "channel.burst_length": ("burst length", "Mean burst length in bits"),
    "link.delay": ("delay", "One-way delay"),
    "link.bit_rate": ("bit rate", "Bit rate"),
    "link.loss": ("loss", "Probability that a frame is lost"),
    "link.feedback_loss": ("feedback loss", "Probability that an ACK or NAK is lost"),
    "frame.payload_bytes": ("payload", "Payload per frame"),
    "frame.payload_bits": ("payload", "Payload per frame"),
    "link.duplex": ("duplex", "Duplex"),
    "packet_fec.k": ("k", "Data frames per block, k"),
    "packet_fec.n": ("n", "Data and repair frames per block, n"),
    "source.rate": ("load", "Offered load"),
    "source.arrivals": ("arrivals", "Arrivals"),
}


def rate_of(row: Row) -> str | None:
    """At which its frames arrived. Without one, the source never ran dry."""
    rate: str = row["scenario"].get("source", {}).get("rate", "unlimited")
    return None if rate == "unlimited" else rate


@dataclass(frozen=True)
class Axis:
    """A swept key. A sweep without one has a nameless axis with a single position."""

    key: str = ""
    unit: str | None = None
    scale: str = "category"
    values: tuple[Any, ...] = ("",)

    @classmethod
    def of(cls, swept: Mapping[str, Any]) -> Self:
        scale, values = swept["scale"], swept["values"]
        if scale == "log" and min(values) <= 0:
            scale = "linear"
        return cls(swept["key"], swept["unit"], scale, tuple(values))

    @property
    def is_numeric(self) -> bool:
        return self.scale != "category"

    @property
    def name(self) -> str:
        return _NAMES[self.key][0] if self.key in _NAMES else printable(self.key)

    @property
    def title(self) -> str:
        return _NAMES[self.key][1] if self.key in _NAMES else printable(self.key)

    def position(self, point: Mapping[str, Any]) -> float:
        value = point.get(self.key, "")
        return float(value if self.is_numeric else self.values.index(value))

    def text(self, value: object) -> str:
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        return quantity(value, self.unit) if is_number else printable(value)  # type: ignore[arg-type]

    def text_at(self, position: float) -> str:
        return self.text(position if self.is_numeric else self.values[int(position)])


@dataclass(frozen=True)
class Reading(Estimate):
    """One metric at one point, beside its theory."""

    theory: float | None = None
    theory_kind: str | None = None

    @classmethod
    def of(cls, row: Row, metric: Metric) -> Self:
        return cls(**row["metrics"].get(metric, {}))

    @property
    def exact(self) -> float | None:
        return self.theory if self.theory_kind == "exact" else None

    def is_clearly_above(self, other: "Reading") -> bool:
        """Whether the two intervals are apart, by more than rounding."""
        if self.low is None or other.high is None:
            return False
        return self.low > other.high * (1 + 1e-9)


@dataclass(frozen=True)
class Series:
    """One scheme along the axis. Both mappings are by position, in rising order."""

    scheme: str
    index: int
    rows: dict[float, Row]
    curve: dict[float, Row]

    def reading(self, metric: Metric, position: float) -> Reading:
        return Reading.of(self.rows[position], metric) if position in self.rows else Reading()

    def theory(self, metric: Metric) -> list[tuple[float, float | None, str | None]]:
        """Position, value and kind, on the fine grid and at the measured points together."""
        known = {}
        for position, entry in self.curve.items():
            each = entry["theory"].get(metric) or {}
            known[position] = each.get("value"), each.get("kind")
        for position in self.rows:
            reading = self.reading(metric, position)
            known[position] = reading.theory, reading.theory_kind
        return [(position, *known[position]) for position in sorted(known)]


@dataclass(frozen=True)
class Panel:
    """The part of a grid in which only the axis varies. The label says what the rest is."""

    label: str
    axis: Axis
    series: list[Series]

    @property
    def positions(self) -> list[float]:
        return sorted({position for series in self.series for position in series.rows})


@dataclass(frozen=True)
class Sweep:
    schemes: list[str]
    axes: list[Axis]
    panels: list[Panel]
    panels_left_out: int

    @classmethod
    def of(cls, results: Mapping[str, Any]) -> Self:
        axes = [Axis.of(swept) for swept in results["sweep"]]
        axis = min(axes, key=lambda a: (len(a.values) < 2, not a.is_numeric), default=Axis())
        others = [other for other in axes if other is not axis]
        rows, curves = (_grouped(results[part], axis, others) for part in ("rows", "curves"))
        panels = []
        for place, measured in rows.items():
            label = ", ".join(
                f"{other.name} = {other.text_at(position)}"
                for other, position in zip(others, place, strict=True)
            )
            series = [
                Series(printable(name), index, measured[name], curves.get(place, {}).get(name, {}))
                for index, name in enumerate(results["schemes"])
                if name in measured
            ]
            panels.append(Panel(label, axis, series))
        schemes = [printable(name) for name in results["schemes"]]
        return cls(schemes, axes, panels[:MOST_PANELS], len(panels[MOST_PANELS:]))


def _grouped(
    entries: list[Row], axis: Axis, others: list[Axis]
) -> dict[tuple[float, ...], dict[str, dict[float, Row]]]:
    """By place on the other axes, then by scheme, then by position."""
    groups: dict[tuple[float, ...], dict[str, dict[float, Row]]] = {}
    for entry in sorted(entries, key=lambda entry: axis.position(entry["point"])):
        place = tuple(other.position(entry["point"]) for other in others)
        by_position = groups.setdefault(place, {}).setdefault(entry["scheme"], {})
        by_position[axis.position(entry["point"])] = entry
    return dict(sorted(groups.items()))
