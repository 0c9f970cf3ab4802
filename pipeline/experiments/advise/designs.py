"""A design: a framing, and what the link does about a transmission that fails."""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple

from pipeline.experiments.advise.framings import OWN_CODE, Framing
from pipeline.experiments.advise.screening import ErrorRates
from pipeline.experiments.advise.space import Space
from pipeline.experiments.metrics import Metric
from pipeline.scenario.loading import load_scenario
from pipeline.scenario.model import Scenario
from pipeline.scenario.sections import ArqSection

_FREE_BITS = 2048
_PER_DOUBLING = 0.002
_UNRUN = 0.01


class Scheme(StrEnum):
    FEC = "fec"
    PACKET_FEC = "packet_fec"
    ARQ = "arq"
    HYBRID = "hybrid"
    COMBINING = "combining"


@dataclass(frozen=True)
class Design:
    framing: Framing
    block: tuple[int, int] | None = None
    """k and n of a code across frames."""
    arq: ArqSection | None = None

    @property
    def scheme(self) -> Scheme:
        if not self.arq:
            return Scheme.PACKET_FEC if self.block else Scheme.FEC
        if self.arq.combining != "none":
            return Scheme.COMBINING
        return Scheme.HYBRID if self.framing.family.corrects else Scheme.ARQ

    @property
    def kind(self) -> tuple[str, Scheme]:
        """A ranking shows only the best design of each."""
        return self.framing.family.name, self.scheme

    def scenario(self, space: Space) -> Scenario:
        """The user's, with this design's choices. A way back gets them only if it is the same."""
        framing, family = self.framing, self.framing.family
        keys: dict[str, Any] = {
            "mode": ("hybrid" if family.corrects else "arq") if self.arq else "fec",
            "frame.crc": framing.crc or "none",
            "frame.interleave": framing.interleave,
            "packet_fec": dict(zip("kn", self.block, strict=True)) if self.block else "none",
        }
        if self.block and space.is_fixed("packet_fec"):
            del keys["packet_fec"]
        if self.arq and space.is_fixed("mode"):
            del keys["mode"]
        if family.name != OWN_CODE:
            keys["code"] = family.code(framing)
        if (bits := framing.payload_bits) != space.payload_bits:
            keys |= {"frame.payload_bits": bits} if bits % 8 else {"frame.payload_bytes": bits // 8}
        if not space.is_fixed("correct"):
            only_detects = not (self.arq or family.corrects or family.name == "none")
            keys["correct"] = 0 if only_detects else "auto"
        update: dict[str, Any] = {"arq": self.arq or ArqSection()}
        if (back := space.base.reverse) and space.is_symmetric:
            update |= {"reverse": back.model_copy(update=update)}
            keys |= {f"reverse.{key}": value for key, value in keys.items()}
        elif back and not back.packet_fec:  # Left out, it would be this design's.
            keys["reverse.packet_fec"] = "none"
        return load_scenario(space.base.model_copy(update=update), keys)


class Rank(NamedTuple):
    """Lower is better: all that meet the limits, by efficiency, and then the nearest misses."""

    excess: float
    waste: float
    """Minus the efficiency."""


@dataclass(frozen=True)
class Plan:
    """A design, and what is expected of it before its trial."""

    design: Design
    efficiency: float
    """On a link that is kept busy."""
    expected: dict[Metric, float]
    excess: float
    """The factor by which it falls short of its goal; 1 if it does not."""
    frames: int
    """The longest run that can be afforded."""
    frame_cost_s: float
    rates: ErrorRates
    cluster: float = 1.0
    """The failures that a run's interval takes to come together."""

    @property
    def rank(self) -> Rank:
        """A longer frame must gain a little, and so must a design that no run can check."""
        doublings = math.log2(max(1, self.design.framing.coded_bits / _FREE_BITS))
        handicap = _PER_DOUBLING * doublings + _UNRUN * (not self.frames)
        return Rank(round(self.excess, 6), -self.efficiency * (1 - handicap))
