"""Erasures for a binary decoder that knows only errors."""

import numpy as np
from numpy.typing import NDArray

from coding.arrays import Integers, Rows, Statuses
from coding.code import Decoder, WordStatus
from coding.compiled import kernel
from coding.decoders.wrapping import WrappingDecoder

_CORRECTED, _DETECTED = int(WordStatus.CORRECTED), int(WordStatus.DETECTED)


class ErasureDecoder(WrappingDecoder):
    """Decodes with the f erased bits as zeros, then as ones: one guess has at most f/2 wrong.

    It accepts a codeword that differs in e other bits if 2e + f < d, which at most one does.
    Any other word with an erasure is rejected, and without `fills` they all are.
    """

    uses_erasures = True

    def __init__(self, errors_only: Decoder, *, fills: bool = True) -> None:
        code = errors_only.code
        super().__init__(code, errors_only)
        self._distance = (code.minimum_distance or code.designed_distance) if fills else 1

    @property
    def can_reject(self) -> bool:
        return True

    @property
    def can_correct(self) -> bool:
        return self._distance > 1 or self._inner.can_correct

    @property
    def sharp_radius(self) -> None:
        return None

    def decode_frames(
        self,
        received: Rows,
        erased: Rows | None,
        message_bits: Integers,
        messages: Rows,
        statuses: Statuses,
    ) -> None:
        if erased is None:
            self._inner.decode_frames(received, None, message_bits, messages, statuses)
            return
        code, as_zeros = self.code, received & ~erased
        self._inner.decode_frames(as_zeros, None, message_bits, messages, statuses)
        erasures = np.zeros(statuses.shape, np.int64)
        _count_by_word(erased, message_bits, code.length, erasures)
        first_statuses = statuses.copy()
        statuses[erasures > 0] = _DETECTED
        if self._distance == 1:
            return
        second, second_statuses = np.zeros_like(messages), np.zeros_like(statuses)
        self._inner.decode_frames(received | erased, None, message_bits, second, second_statuses)
        for guess, verdicts in ((messages, first_statuses), (second, second_statuses)):
            coded, errors = np.zeros_like(received), np.zeros_like(erasures)
            code.encode_frames(guess, message_bits, coded)
            _count_by_word((coded ^ received) & ~erased, message_bits, code.length, errors)
            resolved = (erasures > 0) & (2 * errors + erasures < self._distance)
            resolved &= verdicts != _DETECTED
            statuses[resolved] = _CORRECTED
            _copy_words(guess, resolved, code.dimension, messages)


@kernel
def _count_by_word(marks: Rows, message_bits: Integers, n: int, counts: Integers) -> None:
    for frame in range(len(marks)):
        if not message_bits[frame]:  # It never arrived.
            continue
        for byte in range(marks.shape[1]):
            if marks[frame, byte]:
                for bit in range(8):
                    if marks[frame, byte] & (0x80 >> bit):
                        counts[frame, (8 * byte + bit) // n] += 1


@kernel
def _copy_words(source: Rows, chosen: NDArray[np.bool_], k: int, target: Rows) -> None:
    for frame in range(len(chosen)):
        for word in range(chosen.shape[1]):
            if chosen[frame, word]:
                for bit in range(word * k, (word + 1) * k):
                    differing = source[frame, bit >> 3] ^ target[frame, bit >> 3]
                    target[frame, bit >> 3] ^= differing & (0x80 >> (bit & 7))
