"""Codes given by a list of their words, linear or not."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coding.arrays import Bits, Integers, Rows
from coding.checks import CodeError
from coding.code import Code, Correct, Decoder
from coding.codes.linear import LinearCode
from coding.decoders.nearest import NearestDecoder, WordList
from coding.decoders.radius import checked_radius
from coding.matrices import binary_matrix, product
from coding.word_numbers import MAX_BITS, all_words, as_bits, read_words, write_words

MAX_NONLINEAR_DIMENSION = 12  # The distance takes a comparison of every pair of words.


class NonlinearCode(Code):
    """A table with the codeword of each message. Build one with `codebook`."""

    def __init__(self, words: Bits) -> None:
        self.dimension, self.length = len(words).bit_length() - 1, words.shape[1]
        if self.dimension > MAX_NONLINEAR_DIMENSION or self.length > MAX_BITS:
            raise CodeError(
                f"This codebook is not linear, so it can have up to {1 << MAX_NONLINEAR_DIMENSION} "
                f"words of up to {MAX_BITS} bits, not {len(words)} of {self.length}."
            )
        self.codewords = WordList(words)
        """In the order of their messages."""

    @property
    def name(self) -> str:
        return f"nonlinear ({self.length},{self.dimension})"

    @cached_property
    def weight_distribution(self) -> tuple[int, ...]:
        counts = np.bincount(np.bitwise_count(self.codewords.numbers), minlength=self.length + 1)
        return tuple(counts.tolist())

    @property
    def minimum_distance(self) -> int:
        """The least distance between two codewords, which need not be the least weight."""
        return int(np.flatnonzero(self.codewords.neighbours.any(axis=0))[1])

    def encode_frames(self, messages: Rows, message_bits: Integers, coded: Rows) -> None:
        counts = -(-message_bits // self.dimension)
        words = self.codewords.numbers[read_words(messages, counts, self.dimension)]
        write_words(words, counts, self.length, coded)

    def decoder(self, correct: Correct = None) -> Decoder:
        return NearestDecoder(self, self.codewords, checked_radius(self, correct))

    def extended(self) -> "NonlinearCode":
        words = as_bits(self.codewords.numbers, self.length)
        return NonlinearCode(np.column_stack([words, np.bitwise_xor.reduce(words, axis=1)]))


def codebook(words: Mapping[Any, ArrayLike] | Iterable[ArrayLike]) -> LinearCode | NonlinearCode:
    """The code with these words, each a string or a row of bits.

    A mapping gives each message its codeword. A list is sorted, then numbered. The result is a
    `LinearCode` if the sum of any two messages has the sum of their codewords.

    >>> print(codebook(["000", "011", "101", "110"]), codebook({"0": "001", "1": "110"}))
    linear (3,2) nonlinear (3,1)
    """
    if isinstance(words, str) or not isinstance(words, Iterable):
        raise CodeError("A codebook is a list of words, or a mapping from messages to words.")
    table = _table(words.values() if isinstance(words, Mapping) else words, "the codebook")
    _check_distinct(table, "codeword", "so two messages would share it")
    dimension = len(table).bit_length() - 1
    if isinstance(words, Mapping):
        order = _message_order(_table(words, "the messages"))
    elif len(table) != 1 << dimension or dimension == 0:
        fewer = f"{1 << dimension} or " if dimension else ""
        raise CodeError(
            f"Messages of k bits need 2^k codewords, but the list has {len(table)}. Give "
            f"{fewer}{2 << dimension}; or, if these are the rows of G, use a linear code."
        )
    else:
        order = np.lexsort(table.T[::-1])
    table = table[order]
    generator = table[1 << np.arange(dimension)[::-1]]
    is_linear = np.array_equal(product(all_words(dimension), generator), table)
    return LinearCode(generator) if is_linear else NonlinearCode(table)


def _table(words: Iterable[Any], name: str) -> Bits:
    digits = {"0": 0, "1": 1}
    rows = [
        [digits.get(bit, bit) for bit in word] if isinstance(word, str) else word for word in words
    ]
    return binary_matrix(rows, name)


def _check_distinct(table: Bits, kind: str, harm: str) -> None:
    distinct, counts = np.unique(table, axis=0, return_counts=True)
    for word in distinct[counts > 1]:
        raise CodeError(f"The {kind} {''.join(map(str, word))} is given twice, {harm}.")


def _message_order(messages: Bits) -> Integers:
    _check_distinct(messages, "message", "but can have only one codeword")
    count, dimension = messages.shape
    if count < 1 << dimension:
        given = {int("".join(map(str, message)), 2) for message in messages}
        missing = min(set(range(count + 1)) - given)
        raise CodeError(
            f"The message {missing:0{dimension}b} has no codeword. "
            f"The link may send any message of {dimension} bits, so each needs one."
        )
    return np.asarray(np.lexsort(messages.T[::-1]), np.int64)
