"""BCH codes too long for a generator matrix, such as those of NAND flash pages."""

from functools import cached_property

import numpy as np

from coding.arrays import Bits, Integers, Rows, bytes_for
from coding.checks import CodeError
from coding.codes.bch_base import BchBase
from coding.codes.polynomial import remainders
from coding.fields.roots import Roots
from coding.layout import Layout, scattered
from coding.polynomials import degree
from coding.word_map import WordMap
from coding.word_numbers import join_words, split_words, within_frames

MAX_DENSE_LENGTH = 1023
MAX_CHECK_MATRIX_BITS = 1 << 24  # Its tables take four bytes for each.


class LongBchCode(BchBase):
    """Works with H alone: the check bits are the syndrome of a word that has zeros there."""

    def __init__(
        self, n: int, polynomial: int, roots: Roots, is_extended: bool, layout: Layout
    ) -> None:
        super().__init__(n, polynomial, roots, is_extended, layout)
        start = 0 if layout == Layout.MESSAGE_FIRST else degree(polynomial)
        self._message = slice(start, start + self.dimension)
        self._checks = np.delete(np.arange(self.length), self._message)
        checks = remainders(n, polynomial)
        checks = np.flip(checks) if layout == Layout.MESSAGE_FIRST else checks
        if is_extended:
            parities = 1 ^ np.bitwise_xor.reduce(checks, axis=0)
            checks = np.pad(checks, ((0, 1), (0, 1)))
            checks[-1] = np.append(parities, 1)
        self.parity_check = self.independent_checks = np.ascontiguousarray(checks)
        self.parity_check.flags.writeable = False

    # These wait until they are needed, which mypy takes for making them read-only.
    @cached_property
    def generator(self) -> Bits:  # type: ignore[override]
        generator = self.message_reader.T.copy()
        generator[:, self._checks] = self.parity_check[:, self._message].T
        return generator

    @cached_property
    def message_reader(self) -> Bits:  # type: ignore[override]
        return np.eye(self.length, self.dimension, -self._message.start, np.uint8)

    def encode_frames(self, messages: Rows, message_bits: Integers, coded: Rows) -> None:
        counts = -(-message_bits // self.dimension)
        words = np.zeros((counts.sum(), self.length), np.uint8)
        words[:, self._message] = split_words(messages, counts, self.dimension)
        words[:, self._checks] = np.unpackbits(self._divided(words), axis=1, count=self.redundancy)
        join_words(words, counts, coded)

    def read_messages(self, received: Rows, message_bits: Integers, messages: Rows) -> None:
        counts = -(-message_bits // self.dimension)
        join_words(split_words(received, counts, self.length)[:, self._message], counts, messages)

    def syndromes(self, received: Rows, message_bits: Integers, shape: tuple[int, ...]) -> Rows:
        counts = -(-message_bits // self.dimension)
        syndromes = np.zeros((*shape, bytes_for(self.redundancy)), np.uint8)
        found = self._divided(split_words(received, counts, self.length))
        syndromes[np.nonzero(within_frames(counts))] = found
        return syndromes.reshape(shape[0], shape[1] * syndromes.shape[2])

    def sending_order(self) -> Integers:
        checks = self._checks[scattered(self._checks).argsort()]
        return np.append(np.arange(self.length)[self._message], checks)

    def extended(self) -> "LongBchCode":
        if self.is_extended:
            raise CodeError(f"{self} cannot be extended: one more parity bit would never change.")
        return LongBchCode(self.length, self.polynomial, self.roots, True, self.layout)

    def _divided(self, words: Bits) -> Rows:
        """Each word's syndrome. Words that start on a byte need an eighth of the tables."""
        syndromes = np.zeros((len(words), bytes_for(self.redundancy)), np.uint8)
        self._divider.apply(np.packbits(words, axis=1), np.ones(len(words), np.int64), syndromes)
        return syndromes

    @cached_property
    def _divider(self) -> WordMap:
        padding = (0, -self.length % 8), (0, -self.redundancy % 8)
        return WordMap(np.pad(self.parity_check.T, padding), dimension=1)
