"""What one transmission is made of: a code, a payload, a CRC and an order on air."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

from coding.crc import Crc
from pipeline.experiments.advise.space import Space
from pipeline.scenario.sections import MAX_PAYLOAD_BYTES

OWN_CODE = "own"
MOST_CORRECTED = 128  # The theory of bursts reaches no further.


class Recipe(NamedTuple):
    """A point of the search. Each family of codes fits its nearest framing to it."""

    room: int
    """The most bits on air, header aside. With a fixed payload, those of a fitted code's word."""
    strength: int
    """The errors that a fitted code corrects in a word."""
    crc: str | None
    interleave: int | str


@dataclass(frozen=True)
class Framing:
    family: "Family"
    length: int
    dimension: int
    """Of a word, in bits."""
    symbol_bits: int
    radius: int | None
    """The symbols that a block code corrects on hard decisions. None for other codes."""
    payload_bits: int
    crc: str | None
    interleave: int | str
    recipe: Recipe = field(compare=False)

    @property
    def words(self) -> int:
        return -(-(self.payload_bits + crc_bits(self.crc)) // self.dimension)

    @property
    def coded_bits(self) -> int:
        return self.words * self.length


@cache
def crc_bits(crc: str | None) -> int:
    return Crc.named(crc).width if crc else 0


class Family(ABC):
    name: str
    corrects: bool = True
    strengths: Sequence[int] = (0,)
    rate: float = 1.0
    """The highest of its codes'."""
    word_bits: int
    """Of the longest word."""
    least_growth: int = 8
    """In bits on air, of a frame."""
    is_soft: bool = False
    """Whether the decoder uses likelihoods, for which there is no theory."""

    def __init__(self, space: Space) -> None:
        self._space = space

    @abstractmethod
    def fit(self, recipe: Recipe) -> Framing | None:
        """The framing with the longest payload, or with the fixed one. None if there is no room."""

    @abstractmethod
    def code(self, framing: Framing) -> str | dict[str, Any]:
        """A name, or a definition's keys."""

    def _payload_bits(self, message_bits: int, crc: str | None) -> int | None:
        room = message_bits - crc_bits(crc)
        bits = self._space.payload_bits or 8 * min(room // 8, MAX_PAYLOAD_BYTES)
        return bits if 0 < bits <= room else None
