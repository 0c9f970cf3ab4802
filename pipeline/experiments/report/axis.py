"""A swept key as a report shows it: its name, its positions and their labels."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

from pipeline.experiments.report.wording import COUNTS, one_line, quantity

_NAMES = {
    "channel.p": ("p", "Bit error probability p"),
    "channel.ebn0": ("Eb/N0", "Eb/N0"),
    "channel.esn0": ("Es/N0", "Es/N0"),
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


@dataclass(frozen=True)
class PlotAxis:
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
        unit = "%" if swept["key"].endswith("loss") else swept["unit"]
        return cls(swept["key"], unit, scale, tuple(values))

    @property
    def is_numeric(self) -> bool:
        return self.scale != "category"

    @property
    def is_whole(self) -> bool:
        """Whether it counts something, such as bytes."""
        return self.unit in COUNTS

    @property
    def name(self) -> str:
        return _NAMES[self.key][0] if self.key in _NAMES else one_line(self.key)

    @property
    def title(self) -> str:
        return _NAMES[self.key][1] if self.key in _NAMES else one_line(self.key)

    def position(self, point: Mapping[str, Any]) -> float:
        value = point.get(self.key, "")
        return float(value if self.is_numeric else self.values.index(value))

    def text(self, value: object) -> str:
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        return quantity(value, self.unit) if is_number else one_line(value)  # type: ignore[arg-type]

    def text_at(self, position: float) -> str:
        return self.text(position if self.is_numeric else self.values[int(position)])

    def roughly(self, position: float) -> str:
        """Interpolation is worth two digits, or what it takes to tell the swept values apart."""
        if self.unit == "dB":
            return quantity(round(position, 1) + 0, self.unit)
        step = min(abs(a - b) for a, b in pairwise(sorted(self.values)) if b >= position)
        digits = 2 + max(0, math.floor(math.log10(abs(position) / step or 1)))
        rounded = float(f"{position:.{digits}g}")
        return quantity(round(rounded) if self.is_whole else rounded, self.unit, max(3, digits))
