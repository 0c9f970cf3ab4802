"""Viterbi decoding: the likeliest codeword of a whole frame, exactly."""

from functools import cache, cached_property, lru_cache
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coding.arrays import Bits, Flags, Integers, Rows, Statuses, bytes_for
from coding.code import Decoded, Decoder, WordStatus
from coding.decoders.bounded import BoundedDecoder
from coding.decoders.soft import judge_words
from coding.likelihoods import Likelihoods
from coding.outcomes import Probabilities
from coding.theory.error_events import detection_outcomes, estimated_outcomes
from coding.trellis import Termination, Trellis, TrellisCode

SEGMENT_STEPS = 1 << 16
"""About the most steps whose decisions are held at once: 2 MiB at 256 states."""


class ViterbiDecoder(BoundedDecoder):
    """Rejects a frame whose likeliest codeword differs in more than `radius` bits, if one is given.

    Punctured and erased bits count for no path and against none. With a radius of 0 this only
    checks that the word is a codeword, and ignores erasure marks.
    """

    code: TrellisCode

    def __init__(self, code: TrellisCode, radius: int | None) -> None:
        super().__init__(code, radius)
        self.uses_erasures = self.uses_likelihoods = radius != 0
        if self.uses_likelihoods:
            self.soft_method = "maximum likelihood"

    @property
    def can_reject(self) -> bool:
        return self.radius is not None and self.radius < self.code.length

    def decode(self, words: ArrayLike) -> Decoded:
        """Decode a frame of any size, or each along the last axis."""
        return Decoder.decode(ViterbiDecoder(self.code.for_received(words), self.radius), words)

    def decode_soft(self, llrs: ArrayLike) -> Decoded:
        return Decoder.decode_soft(ViterbiDecoder(self.code.for_received(llrs), self.radius), llrs)

    def decode_frames(
        self,
        received: Rows,
        erased: Rows | None,
        message_bits: Integers,
        messages: Rows,
        statuses: Statuses,
    ) -> None:
        self.code.check_rows(messages, message_bits, 8 * received.shape[1])
        likelihoods = _hard(received, erased if self.uses_erasures else None)
        distances = self._search(likelihoods, message_bits, messages, statuses)
        if self.radius is not None:
            statuses[distances > self.radius, 0] = WordStatus.DETECTED

    def decode_likelihoods(
        self, likelihoods: Likelihoods, message_bits: Integers, messages: Rows, statuses: Statuses
    ) -> None:
        if not self.uses_likelihoods:
            super().decode_likelihoods(likelihoods, message_bits, messages, statuses)
            return
        self.code.check_rows(messages, message_bits, likelihoods.shape[1])
        self._search(likelihoods, message_bits, messages, statuses)
        if self.radius is not None:
            code = self.code
            chosen = np.zeros((len(likelihoods), bytes_for(code.length)), np.uint8)
            code.encode_frames(messages, message_bits, chosen)
            decided, bits = np.unpackbits(chosen, axis=1), code.coded_bits(message_bits)
            judge_words(likelihoods, decided, bits, code.length, self.radius, statuses)

    def syndrome(self, word: Bits) -> None:
        return None

    def is_ambiguous(self, word: Bits) -> bool:
        """If several paths are nearest, the opposite rule for ties finds another."""
        size = self.code.for_received(word).dimension
        row, sizes = _hard(np.packbits(word)[None], None), np.array([size], np.int64)
        first, last, statuses = np.zeros((3, 1, bytes_for(size)), np.uint8)
        (distance,) = self._search(row, sizes, first, statuses)
        self._search(row, sizes, last, statuses, tie=1)
        is_accepted = self.radius is None or distance <= self.radius
        return bool(is_accepted) and not np.array_equal(first, last)

    @property
    def sharp_radius(self) -> None:
        """A shorter frame is a shorter word, which the theory of block codes does not follow."""
        return None

    def word_chances(self, p: float) -> Probabilities | None:
        """Exact for detection alone, and otherwise an estimate from the distance spectrum.

        That does not hold where a frame's ends make words lighter than any error event.
        """
        code = self.code
        if self.radius == 0:
            steps = int(code.steps(np.array([code.dimension], np.int64))[0])
            return detection_outcomes(code.trellis, code.termination, steps, code.length, p)
        if code.designed_distance < code.trellis.free_distance:
            return None
        return estimated_outcomes(code.trellis, code.dimension, code.length, self.radius, p)

    def _search(
        self, words: Likelihoods, sizes: Integers, messages: Rows, statuses: Statuses, tie: int = 0
    ) -> Integers:
        """Fill `messages`, mark the corrected words, and return each word's discrepancy."""
        found = np.zeros(len(words), np.int64)
        steps = self.code.steps(sizes)
        _kernels().search(words, steps, *self._shape, tie, messages, statuses, found)
        return found

    @cached_property
    def _shape(self) -> tuple[object, ...]:
        """What the search needs to know of the code."""
        code, trellis = self.code, self.code.trellis
        is_circular = code.termination == Termination.TAIL_BITING
        segment_steps = -(-SEGMENT_STEPS // trellis.period) * trellis.period
        return *_butterflies(trellis), trellis.sent_before, code.tail, is_circular, segment_steps


@cache
def _kernels() -> ModuleType:
    from coding.decoders import viterbi_kernels

    return viterbi_kernels


def _hard(received: Rows, erased: Rows | None) -> Likelihoods:
    """Likelihoods by which a discrepancy is a Hamming distance."""
    eights = np.empty(received.shape, np.uint64)
    _kernels().unit_likelihoods(received, received[:0] if erased is None else erased, eights)
    return eights.view(np.int8)


@lru_cache(maxsize=8)
def _butterflies(trellis: Trellis) -> tuple[NDArray[np.int16], Flags]:
    """The `outputs` and `ends_step` that `add_compare_select` takes."""
    phases, generators = np.nonzero(trellis.sent)
    by_branch = trellis.outputs.T[generators].reshape(len(phases), 2, -1, 2)
    ones = by_branch.swapaxes(2, 3).reshape(len(phases), 4, -1)
    if (ones[:, 1:3] != ones[:, :1]).all():
        ones = ones[:, :1]
    # A vector that straddles two cache lines takes twice as long to load.
    room = np.zeros(ones.size + 32, np.int16)
    aligned = room[-room.ctypes.data % 64 // 2 :][: ones.size].reshape(ones.shape)
    aligned -= ones
    return aligned, np.diff(phases, append=-1) != 0
