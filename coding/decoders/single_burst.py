"""Correcting one burst in each word, by a table of the bursts' syndromes.

A burst of length b is an error whose first and last wrong bits span b places of the word.
"""

import numpy as np
from numpy.typing import NDArray

from coding.arrays import Bits, Integers, Rows, Statuses, bytes_for
from coding.checks import CodeError
from coding.code import Decoder, WordStatus
from coding.matrix_code import MatrixCode
from coding.outcomes import Probabilities
from coding.theory.single_burst import burst_outcomes
from coding.word_numbers import within_frames

MAX_TABLE_BYTES = 1 << 26


class BurstDecoder(Decoder):
    """Corrects any one burst of up to `burst` bits, and rejects every other damaged word."""

    code: MatrixCode

    def __init__(self, code: MatrixCode, burst: int) -> None:
        self.code, self.burst = code, burst
        self._syndromes, self._bursts = _checked_table(code, burst)

    @property
    def can_reject(self) -> bool:
        return len(self._bursts) + 1 < 1 << self.code.redundancy

    @property
    def can_correct(self) -> bool:
        return True

    def decode_frames(
        self,
        received: Rows,
        erased: Rows | None,
        message_bits: Integers,
        messages: Rows,
        statuses: Statuses,
    ) -> None:
        code, known = self.code, self._syndromes
        syndromes = code.syndromes(received, message_bits, statuses.shape).view(known.dtype)
        frame, word = np.nonzero(syndromes != b"")
        damaged = syndromes[frame, word]
        at = np.searchsorted(known, damaged).clip(max=len(known) - 1)
        is_burst = known[at] == damaged
        statuses[frame, word] = np.where(is_burst, WordStatus.CORRECTED, WordStatus.DETECTED)

        start, rest = np.divmod(self._bursts[at[is_burst]], 1 << self.burst - 1)
        which, offset = np.nonzero((2 * rest[:, None] + 1) >> np.arange(self.burst) & 1)
        bit = (word[is_burst] * code.length + start)[which] + offset
        mended = received.copy()
        flips = (0x80 >> bit % 8).astype(np.uint8)
        np.bitwise_xor.at(mended, (frame[is_burst][which], bit // 8), flips)
        code.read_messages(mended, message_bits, messages)

    def syndrome(self, word: Bits) -> Bits:
        return self.code.syndrome(word)

    def word_chances(self, p: float) -> Probabilities:
        return burst_outcomes(self.code.independent_checks, self.burst, p)


def _checked_table(code: MatrixCode, burst: int) -> tuple[NDArray[np.bytes_], Integers]:
    """Reiger's bound: a code corrects no burst longer than half its check bits."""
    entry_bytes = bytes_for(code.redundancy) + 8
    fitting = (MAX_TABLE_BYTES // (code.length * entry_bytes)).bit_length()
    longest = min(burst, code.redundancy // 2, fitting)
    while longest and not (table := _table(code, longest)):
        longest -= 1
    if longest == burst:
        assert table
        return table
    if longest == fitting < code.redundancy // 2:
        raise CodeError(
            f"Correcting bursts of {burst} bits with {code} takes a table of over "
            f"{MAX_TABLE_BYTES >> 20} MiB. The most that fits is correct: burst {longest}."
        )
    if not longest:
        raise CodeError(f"{code} can correct no burst, not even of one bit. Use correct: 0.")
    raise CodeError(
        f"The longest burst that {code} can correct has {longest} bit{'s' * (longest > 1)}: "
        f"two bursts of up to {longest + 1} can have the same syndrome. "
        f"Use correct: burst {longest}."
    )


def _table(code: MatrixCode, burst: int) -> tuple[NDArray[np.bytes_], Integers] | None:
    """The syndromes in rising order, unless two are equal or one is 0, and the burst of each.

    A burst's number is its first place, and then a bit for each later one, the nearest lowest.
    """
    n = code.length
    columns = np.pad(np.packbits(code.independent_checks.T, axis=1), ((0, burst), (0, 0)))
    table = columns[:n, np.newaxis]
    for offset in range(1, burst):
        table = np.hstack([table, table ^ columns[offset : offset + n, np.newaxis]])
    room = np.minimum(n - np.arange(n), burst)
    bursts = np.flatnonzero(within_frames(1 << room - 1))
    syndromes = np.ascontiguousarray(table).view(f"S{columns.shape[1]}").ravel()[bursts]
    order = syndromes.argsort()
    syndromes = syndromes[order]
    if syndromes[0] == b"" or (syndromes[1:] == syndromes[:-1]).any():
        return None
    return syndromes, bursts[order]
