"""Detection alone, which needs no table however many parity bits there are."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from coding.arrays import Integers, Rows, bytes_for
from coding.code import WordStatus
from coding.compiled import kernel
from coding.decoders.linear import LinearDecoder
from coding.word_map import WordMap

if TYPE_CHECKING:
    from coding.codes.linear import LinearCode


class DetectionDecoder(LinearDecoder):
    """Rejects every word whose syndrome is not zero."""

    def __init__(self, code: "LinearCode") -> None:
        super().__init__(code, radius=0)
        self._syndrome_bytes = bytes_for(code.redundancy)

    @cached_property
    def _syndrome_map(self) -> WordMap:
        padding = ((0, 0), (0, -self.code.redundancy % 8))
        return WordMap(np.pad(self.code.independent_checks.T, padding), self.code.dimension)

    def _work_out(
        self, received: Rows, message_bits: Integers, messages: Rows, statuses: NDArray[np.uint8]
    ) -> None:
        self.code.read_messages(received, message_bits, messages)
        if self._syndrome_bytes:
            frames, words = statuses.shape
            syndromes = np.zeros((frames, words * self._syndrome_bytes), np.uint8)
            self._syndrome_map.apply(received, message_bits, syndromes)
            _reject_nonzero(syndromes, self._syndrome_bytes, statuses)


@kernel
def _reject_nonzero(syndromes: Rows, syndrome_bytes: int, statuses: NDArray[np.uint8]) -> None:
    for frame in range(len(statuses)):
        for byte in range(syndrome_bytes):
            for word in range(statuses.shape[1]):
                failed = syndromes[frame, np.uint64(word * syndrome_bytes + byte)] != 0
                statuses[frame, word] |= failed * WordStatus.DETECTED.value
