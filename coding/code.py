"""What every code and every decoder offers: to the link on frames, and to people on words."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coding.arrays import Bits, Flags, Integers, Rows, Statuses, bytes_for
from coding.checks import checked_bits, checked_ratios
from coding.likelihoods import Likelihoods, quantised, signs, unknown
from coding.outcomes import Probabilities

Correct: TypeAlias = int | str | None
"""Errors to correct per word, "complete", or such as "burst 5". None is all that is guaranteed."""


class WordStatus(IntEnum):
    """What a decoder knows about a word, without the ground truth."""

    VALID = 0
    CORRECTED = 1
    DETECTED = 2


class Code(ABC):
    """A binary code that turns `dimension` message bits into `length` coded bits."""

    length: int
    dimension: int
    symbol_bits: int = 1
    """Distances, weights and `correct` count symbols of this many bits."""

    @property
    def name(self) -> str:
        """What to call the code in a log or a table, such as "Hamming (7,4)"."""
        return f"({self.length},{self.dimension}) code"

    def __str__(self) -> str:
        return self.name

    @property
    def weight_distribution(self) -> tuple[int, ...] | None:
        """How many codewords have each weight from 0 up, or None if too many to count."""
        return None

    @property
    def minimum_distance(self) -> int | None:
        """The least distance between two codewords, or None if too many to search."""
        return None

    @property
    def designed_distance(self) -> int:
        """A distance that the code's construction guarantees, with no search."""
        return 1

    def facts(self) -> dict[str, str | int]:
        """What else describes a code of this kind, such as {"generator_polynomial": "1 + x"}."""
        return {}

    def for_frames(self, message_bits: int) -> "Code":
        """The code for frames of up to that many bits: itself, unless a frame is its word."""
        return self

    def encode(self, messages: ArrayLike) -> Bits:
        """The codeword of one message, or of each message along the last axis.

        >>> from coding import hamming
        >>> hamming(3).encode([[1, 1, 0, 1], [0, 0, 0, 1]])
        array([[1, 1, 0, 1, 0, 1, 0],
               [0, 0, 0, 1, 0, 1, 1]], dtype=uint8)
        """
        bits = checked_bits(messages, self.dimension, f"A message of {self}")
        rows = _packed(bits)
        coded = np.zeros((len(rows), bytes_for(self.length)), np.uint8)
        self.encode_frames(rows, np.full(len(rows), self.dimension, np.int64), coded)
        return _unpacked(coded, bits.shape[:-1], self.length)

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

    def soft_decoder(self, correct: Correct = None) -> "Decoder":
        """The best decoder for `decode_soft`. Where none `uses_likelihoods`, it is `decoder`."""
        return self.decoder(correct)

    def sending_order(self) -> Integers:
        """A word's symbols, from the one that is needed most to the first to be punctured."""
        return np.arange(self.length // self.symbol_bits)


class Decoder(ABC):
    """Turns received words back into messages, and says what it did to each."""

    code: Code
    uses_erasures: bool = False
    """Whether `decode_frames` heeds `erased`. The link wraps a decoder that does not."""
    uses_likelihoods: bool = False
    """Whether `decode_likelihoods` heeds how sure each bit is, and not just its sign."""
    soft_method: str = "signs only"
    """How it does so, in a few words."""

    @property
    @abstractmethod
    def can_reject(self) -> bool:
        """Whether any received word is ever `DETECTED`."""

    @property
    @abstractmethod
    def can_correct(self) -> bool:
        """Whether any received word is ever `CORRECTED`."""

    @property
    def sharp_radius(self) -> int | None:
        """The t for which a word comes out right if, and only if, at most t symbols are wrong."""
        return None

    def decode(self, words: ArrayLike) -> "Decoded":
        """Decode one word, or each word along the last axis.

        >>> from coding import hamming
        >>> decoded = hamming(3).decoder().decode([1, 1, 1, 1, 0, 1, 0])
        >>> print(decoded.syndrome, decoded.error, decoded.message)
        [1 0 1] [0 0 1 0 0 0 0] [1 1 0 1]
        >>> print(decoded.status == WordStatus.CORRECTED)
        True
        """
        received = checked_bits(words, self.code.length, f"A word of {self.code}")
        return self._decoded(received, partial(self.decode_frames, _packed(received), None))

    def decode_soft(self, llrs: ArrayLike) -> "Decoded":
        """The same from each bit's log-likelihood ratio, ln P(0) / P(1). 0 is an erasure.

        They count in steps of 1/8, up to about 16, as on the link.
        """
        length = self.code.length
        ratios = checked_ratios(llrs, length, f"A word of {self.code}")
        rows = quantised(ratios.reshape(-1, length).astype(np.float64))
        padded = np.ascontiguousarray(np.pad(rows, ((0, 0), (0, -length % 8))))
        received = (ratios < 0).astype(np.uint8)
        return self._decoded(received, partial(self.decode_likelihoods, padded))

    def _decoded(
        self, received: Bits, decode: Callable[[Integers, Rows, Statuses], None]
    ) -> "Decoded":
        code, batch = self.code, received.shape[:-1]
        count = received.size // code.length
        messages = np.zeros((count, bytes_for(code.dimension)), np.uint8)
        statuses = np.zeros((count, 1), np.uint8)
        decode(np.full(count, code.dimension, np.int64), messages, statuses)
        message = _unpacked(messages, batch, code.dimension)
        return Decoded(self, received, statuses.reshape(batch), message)

    @abstractmethod
    def decode_frames(
        self,
        received: Rows,
        erased: Rows | None,
        message_bits: Integers,
        messages: Rows,
        statuses: Statuses,
    ) -> None:
        """Fill the zeroed `messages`, and `statuses` with a `WordStatus` per frame and word.

        A detected word gives the best guess at its message. `erased` marks the bits that the
        receiver knows to be unreliable; a decoder that has no use for that ignores it.
        """

    def decode_likelihoods(
        self, likelihoods: Likelihoods, message_bits: Integers, messages: Rows, statuses: Statuses
    ) -> None:
        """As `decode_frames`. A word is `VALID` if its signs are a codeword and none is unknown."""
        erased = unknown(likelihoods, self.code.coded_bits(message_bits) * (message_bits > 0))
        self.decode_frames(signs(likelihoods), erased, message_bits, messages, statuses)

    @abstractmethod
    def syndrome(self, word: Bits) -> Bits | None:
        """The syndrome of one received word, or None for a code that has none."""

    def is_ambiguous(self, word: Bits) -> bool:
        """Whether decoding this word breaks a tie between equally near codewords."""
        return False

    @abstractmethod
    def word_chances(self, p: float) -> Probabilities | None:
        """The probability of each outcome for a word on a BSC, or None where no formula holds."""


@dataclass(frozen=True, eq=False)
class Decoded:
    """A decoder's working. Each array has the batch's axes first, and none for a single word."""

    decoder: Decoder = field(repr=False)
    received: Bits
    status: NDArray[np.uint8]
    """A `WordStatus` per word."""
    message: Bits
    """For a detected word, only the best guess."""

    @cached_property
    def codeword(self) -> Bits:
        """The codeword decided on. A detected word has none, and stays as it was received."""
        detected = np.expand_dims(self.status == WordStatus.DETECTED, -1)
        return np.where(detected, self.received, self.decoder.code.encode(self.message))

    @property
    def error(self) -> Bits:
        """The error pattern: the bits that the decoder flipped."""
        return self.received ^ self.codeword

    @cached_property
    def syndrome(self) -> Bits | None:
        """None for a code that has no syndromes."""
        sample = self.decoder.syndrome(np.zeros(self.decoder.code.length, np.uint8))
        if sample is None:
            return None
        syndromes = np.array([self.decoder.syndrome(word) for word in self._words], np.uint8)
        return syndromes.reshape(*self.status.shape, len(sample))

    @cached_property
    def ambiguous(self) -> Flags:
        """Whether another codeword is just as near as the one decided on."""
        ties = [self.decoder.is_ambiguous(word) for word in self._words]
        return np.array(ties, np.bool_).reshape(self.status.shape)

    @property
    def _words(self) -> Bits:
        return self.received.reshape(-1, self.decoder.code.length)


def _packed(bits: Bits) -> Rows:
    return np.ascontiguousarray(np.packbits(bits.reshape(-1, bits.shape[-1]), axis=1))


def _unpacked(rows: Rows, batch: tuple[int, ...], length: int) -> Bits:
    return np.unpackbits(rows, axis=1, count=length).reshape(*batch, length)
