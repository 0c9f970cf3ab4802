"""What can become of a word or a transmission, and how likely each outcome is."""

from dataclasses import dataclass
from enum import IntEnum


class Outcome(IntEnum):
    """The verdict on a word or a transmission, given the ground truth."""

    CLEAN = 0
    CORRECTED = 1
    DETECTED = 2
    UNDETECTED = 3
    LOST = 4


@dataclass(frozen=True)
class Probabilities:
    """Probabilities that sum to 1, but for `miscorrected`, which is part of `undetected`.

    Each keeps its relative precision however small it is: none is found as 1 minus the rest.
    """

    clean: float
    corrected: float
    detected: float
    undetected: float
    miscorrected: float
    lost: float = 0.0
    exact: bool = True
    only_split_estimated: bool = False
    """If not `exact`: all is exact but how failures split into detected and undetected."""
    has_split: bool = True
    """If not, only `failed` is known. All of it counts as `detected`, if any of it can be."""

    @property
    def right_is_exact(self) -> bool:
        """Whether `clean`, `corrected` and `lost` are, and the sum of the two kinds of failure."""
        return self.exact or self.only_split_estimated

    @property
    def right(self) -> float:
        return self.clean + self.corrected

    @property
    def failed(self) -> float:
        return self.detected + self.undetected

    @property
    def accepted(self) -> float:
        return self.right + self.undetected
