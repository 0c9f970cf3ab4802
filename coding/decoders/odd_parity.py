"""Decoding odd parity as even parity with the parity bit inverted."""

from coding.arrays import Bits, Integers, Rows, Statuses
from coding.code import Code, Decoder
from coding.compiled import kernel
from coding.decoders.wrapping import WrappingDecoder
from coding.matrices import binary_word


class OddParityDecoder(WrappingDecoder):
    """The syndrome is 1 if the check fails, that is if the number of ones is even."""

    def __init__(self, code: Code, parity_position: int, even: Decoder) -> None:
        super().__init__(code, even)
        self._position = parity_position

    def decode_frames(
        self,
        received: Rows,
        erased: Rows | None,
        message_bits: Integers,
        messages: Rows,
        statuses: Statuses,
    ) -> None:
        even = received.copy()
        invert_bits(self._position, self.code.length, self.code.coded_bits(message_bits), even)
        self._inner.decode_frames(even, erased, message_bits, messages, statuses)

    def syndrome(self, word: Bits) -> Bits | None:
        return self._inner.syndrome(self._as_even(word))

    def is_ambiguous(self, word: Bits) -> bool:
        return self._inner.is_ambiguous(self._as_even(word))

    def _as_even(self, word: Bits) -> Bits:
        bits = binary_word(word, self.code)
        bits[self._position] ^= 1
        return bits


@kernel
def invert_bits(position: int, length: int, coded_bits: Integers, coded: Rows) -> None:
    """Invert the bit at this position in every word."""
    for frame in range(len(coded_bits)):
        if frame >= len(coded) or coded_bits[frame] > 8 * coded.shape[1]:
            raise ValueError("A row is too narrow for its frame's words.")
        for bit in range(position, coded_bits[frame], length):
            coded[frame, bit >> 3] ^= 0x80 >> (bit & 7)
