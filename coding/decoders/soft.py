"""What the soft-decision decoders share."""

from abc import abstractmethod

import numpy as np

from coding.arrays import Bits, Integers, Rows, Statuses
from coding.code import Decoder, WordStatus
from coding.compiled import kernel
from coding.likelihoods import Likelihoods, from_hard_decisions
from coding.matrix_code import MatrixCode

_CORRECTED, _DETECTED = int(WordStatus.CORRECTED), int(WordStatus.DETECTED)


class LikelihoodDecoder(Decoder):
    """It defines `decode_likelihoods`, and takes hard decisions as likelihoods of one size."""

    uses_erasures = uses_likelihoods = True

    def decode_frames(
        self,
        received: Rows,
        erased: Rows | None,
        message_bits: Integers,
        messages: Rows,
        statuses: Statuses,
    ) -> None:
        likelihoods = from_hard_decisions(received, erased, self.code.coded_bits(message_bits))
        self.decode_likelihoods(likelihoods, message_bits, messages, statuses)


class SoftDecoder(LikelihoodDecoder):
    """Rejects a word only if its codeword differs from the signs in more than `radius` bits."""

    code: MatrixCode

    def __init__(self, code: MatrixCode, radius: int | None) -> None:
        self.code = code
        self._radius = code.length if radius is None else radius

    @property
    def can_reject(self) -> bool:
        return self._radius < self.code.length

    @property
    def can_correct(self) -> bool:
        return True

    def decode_likelihoods(
        self, likelihoods: Likelihoods, message_bits: Integers, messages: Rows, statuses: Statuses
    ) -> None:
        code, words = self.code, -(-message_bits // self.code.dimension)
        decided = self._first_guess(likelihoods, message_bits, statuses.shape[1])
        self._search(likelihoods, words, decided)
        judge_words(likelihoods, decided, words * code.length, code.length, self._radius, statuses)
        code.read_messages(np.packbits(decided, axis=1), message_bits, messages)

    def syndrome(self, word: Bits) -> Bits:
        return self.code.syndrome(word)

    def word_chances(self, p: float) -> None:
        return None

    def _first_guess(self, likelihoods: Likelihoods, message_bits: Integers, words: int) -> Bits:
        """Codewords for the search to beat, a bit in place of each likelihood."""
        return np.zeros(likelihoods.shape, np.uint8)

    @abstractmethod
    def _search(self, likelihoods: Likelihoods, words: Integers, decided: Bits) -> None:
        """Put the likeliest codewords that it finds in `decided`."""


@kernel
def judge_words(
    likelihoods: Likelihoods,
    decided: Bits,
    coded_bits: Integers,
    n: int,
    radius: int,
    statuses: Statuses,
) -> None:
    """Raise each word's status to what follows from the signs that its decided bits overrule.

    The radius counts those bits, however sure they were. A frame's only word may be shorter than n.
    """
    for frame in range(len(coded_bits)):
        for word in range(-(-coded_bits[frame] // n)):
            overruled = unknown = 0
            for at in range(np.uint64(word * n), np.uint64(min((word + 1) * n, coded_bits[frame]))):
                ratio = likelihoods[frame, at]
                overruled += ratio > 0 if decided[frame, at] else ratio < 0
                unknown += ratio == 0
            if overruled or unknown:
                verdict = _DETECTED if overruled > radius else _CORRECTED
                statuses[frame, word] = max(statuses[frame, word], verdict)
