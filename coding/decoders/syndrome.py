"""Syndrome decoding: take the lightest error pattern that explains the syndrome."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from coding.arrays import Bits, Integers, Rows, Statuses
from coding.checks import CodeError
from coding.code import WordStatus
from coding.compiled import kernel
from coding.decoders import correction_table, word_table
from coding.decoders.coset_leaders import MAX_REDUNDANCY, UNREACHED, CosetLeaders, syndrome_columns
from coding.decoders.linear import LinearDecoder
from coding.decoders.search import MAX_DIMENSION
from coding.matrices import binary_word
from coding.matrix_code import MatrixCode
from coding.outcomes import Probabilities
from coding.theory.patterns import outcome_probabilities
from coding.weights import binomials
from coding.word_map import WordMap


class SyndromeDecoder(LinearDecoder):
    """Bounded-distance decoding, or complete decoding if the radius is None.

    Tables are built when they are first needed.
    """

    def __init__(self, code: MatrixCode, radius: int | None) -> None:
        if code.redundancy > MAX_REDUNDANCY:
            raise CodeError(
                f"Correcting errors with {code} takes a table of 2^{code.redundancy} syndromes, "
                f"and the limit is n - k = {MAX_REDUNDANCY}. Use a code with fewer parity bits, "
                f"or with k up to {MAX_DIMENSION}, whose codewords can be searched; or only "
                "detect errors (correct: 0), which needs no table."
            )
        super().__init__(code, radius)
        self._columns = syndrome_columns(code.independent_checks)
        self._syndrome_type = np.min_scalar_type((1 << code.redundancy) - 1)

    @cached_property
    def leaders(self) -> CosetLeaders:
        return CosetLeaders(self._columns, self.code.redundancy, self.radius)

    @cached_property
    def _syndrome_map(self) -> WordMap:
        """Gives each word's syndrome as the bytes of a machine integer."""
        as_bytes = self._columns.astype(self._syndrome_type)[:, np.newaxis].view(np.uint8)
        return WordMap(np.unpackbits(as_bytes, axis=1), self.code.dimension)

    @cached_property
    def _spoiled_bits(self) -> NDArray[np.int16]:
        """For each position, the message bits that an error there flips, padded with -1."""
        reader = self.code.message_reader
        spoiled = np.full((len(reader), int(reader.sum(axis=1).max())), -1, np.int16)
        for position, row in enumerate(reader):
            bits = np.flatnonzero(row)
            spoiled[position, : len(bits)] = bits
        return spoiled

    @cached_property
    def _decode(self) -> word_table.Decode:
        """Words too long for a table of them all may still fit one of corrections."""
        code = self.code
        fits = word_table.MAX_LENGTH < code.length <= correction_table.MAX_LENGTH
        if not fits or code.redundancy > correction_table.MAX_REDUNDANCY:
            return super()._decode
        syndromes = np.arange(1 << code.redundancy).astype(self._syndrome_type).reshape(-1, 1)
        flips = np.zeros((len(syndromes), 8), np.uint8)
        statuses = np.zeros(syndromes.shape, np.uint8)
        self._remove_leaders(syndromes, flips, statuses)
        return correction_table.decoding(code.message_reader, self._columns, flips, statuses)

    def _work_out(
        self, received: Rows, message_bits: Integers, messages: Rows, statuses: Statuses
    ) -> None:
        syndromes = np.zeros(statuses.shape, self._syndrome_type)
        self._syndrome_map.apply(received, message_bits, syndromes.view(np.uint8))
        self.code.read_messages(received, message_bits, messages)
        self._remove_leaders(syndromes, messages, statuses)

    def _remove_leaders(
        self, syndromes: NDArray[np.unsignedinteger], messages: Rows, statuses: Statuses
    ) -> None:
        _correct(
            self._columns, self.leaders.weights, self.leaders.first_positions,
            self._spoiled_bits, self.code.dimension, syndromes, messages, statuses,
        )  # fmt: skip

    def is_ambiguous(self, word: Bits) -> bool:
        syndrome = int(np.bitwise_xor.reduce(self._columns * binary_word(word, self.code)))
        return self.radius is None and self.leaders.is_tied(syndrome)

    def word_chances(self, p: float) -> Probabilities | None:
        codewords = self.code.weight_distribution
        if self.radius is not None or codewords is None:
            return super().word_chances(p)
        leaders = self.leaders.counts
        right = leaders + [0] * (self.code.length + 1 - len(leaders))
        return outcome_probabilities(p, right, binomials(self.code.length), codewords)


@kernel
def _correct(
    columns: NDArray[np.uint32],
    weights: NDArray[np.uint8],
    first_positions: NDArray[np.uint16],
    spoiled_bits: NDArray[np.int16],
    dimension: int,
    syndromes: NDArray[np.unsignedinteger],
    messages: Rows,
    statuses: Statuses,
) -> None:
    """Take each coset leader's errors out of the messages that were read as received."""
    u = np.uint64
    # Noise makes a branch on each word unpredictable, so list the correctable ones without any.
    listed, count = np.empty((syndromes.size + 1, 2), np.uint64), u(0)
    for frame in range(len(syndromes)):
        for word in range(syndromes.shape[1]):
            syndrome = syndromes[frame, word]
            status = u(syndrome != 0) + u(weights[syndrome] == UNREACHED)  # A `WordStatus`.
            statuses[frame, word] = status
            listed[count, 0] = 8 * frame * messages.shape[1] + word * dimension
            listed[count, 1] = syndrome
            count += status & u(WordStatus.CORRECTED.value)

    flat = messages.flat
    for i in range(count):
        first_bit, syndrome = listed[i, 0], listed[i, 1]
        while syndrome:
            position = first_positions[syndrome]
            syndrome ^= columns[position]
            for j in range(spoiled_bits.shape[1]):
                spoiled = spoiled_bits[position, j]
                bit = first_bit + u(max(spoiled, 0))
                flat[bit >> u(3)] ^= u(spoiled >= 0) << (~bit & u(7))
