"""What the link asks of every code and of its decoders."""

from abc import ABC, abstractmethod
from enum import IntEnum
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from coding.arrays import Bits, Integers, Rows
from coding.outcomes import Chances

Correct: TypeAlias = int | Literal["complete"] | None
"""Errors to correct per word. None is the code's default: all that it guarantees."""


class CodeError(ValueError):
    """A definition or a request that gives no code. The message says what would."""


class WordStatus(IntEnum):
    """What a decoder knows about a word, without the truth."""

    VALID = 0
    CORRECTED = 1
    DETECTED = 2


class Code(ABC):
    """A binary code that turns `dimension` message bits into `length` coded bits."""

    length: int
    dimension: int

    @property
    def name(self) -> str:
        """What to call the code in a log or a table, such as "Hamming (7,4)"."""
        return f"({self.length},{self.dimension}) code"

    def __str__(self) -> str:
        return self.name

    def coded_bits(self, message_bits: Integers) -> Integers:
        """The size of frames after they are padded to whole words and encoded."""
        return -(-message_bits // self.dimension) * self.length

    @abstractmethod
    def encode_frames(self, messages: Rows, message_bits: Integers, coded: Rows) -> None:
        """Encode each row's words, back to back, into the zeroed rows of `coded`.

        Both arrays are just wide enough for the whole words of the longest possible frame.
        """

    @abstractmethod
    def decoder(self, correct: Correct = None) -> "Decoder":
        """A decoder that corrects that many errors per word, and detects what else it can."""


class Decoder(ABC):
    """Turns received words back into messages, and says what it did to each."""

    code: Code

    @property
    @abstractmethod
    def can_reject(self) -> bool:
        """Whether any received word is ever `DETECTED`."""

    @property
    @abstractmethod
    def can_correct(self) -> bool:
        """Whether any received word is ever `CORRECTED`."""

    @abstractmethod
    def decode_frames(
        self,
        received: Rows,
        erased: Rows | None,
        message_bits: Integers,
        messages: Rows,
        statuses: NDArray[np.uint8],
    ) -> None:
        """Fill the zeroed `messages`, and `statuses` with a `WordStatus` per frame and word.

        A detected word gives the best guess at its message. `erased` marks the bits that the
        receiver knows to be unreliable; a decoder that has no use for that ignores it.
        """

    @abstractmethod
    def syndrome(self, word: Bits) -> Bits | None:
        """The syndrome of one received word, or None for a code that has none."""

    def is_ambiguous(self, word: Bits) -> bool:
        """Whether decoding this word breaks a tie between equally near codewords."""
        return False

    @abstractmethod
    def word_chances(self, p: float) -> Chances | None:
        """The chance of each outcome for a word on a BSC, or None where no formula holds."""
