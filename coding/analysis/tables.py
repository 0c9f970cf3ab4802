"""The tables that a textbook prints for a small code."""

from typing import NamedTuple

import numpy as np

from coding.arrays import Bits, Flags
from coding.checks import CodeError
from coding.code import Code
from coding.codes import LinearCode, ReedSolomonCode
from coding.codes.convolutional import ConvolutionalCode
from coding.codes.dense import check_has_matrices
from coding.word_numbers import all_words

MAX_TABLE_BITS = 12  # No table lists more than 2^12 words: enough for the Golay codes.
_DECODE_INSTEAD = "Decode the words that you need"


class CodewordTable(NamedTuple):
    messages: Bits
    codewords: Bits


class SyndromeTable(NamedTuple):
    syndromes: Bits
    leaders: Bits
    ambiguous: Flags
    """Whether the coset has another pattern as light as its leader."""


def codeword_table(code: Code) -> CodewordTable:
    """Every message, in counting order, and its codeword.

    >>> from coding import repetition
    >>> codeword_table(repetition(1, 3)).codewords.tolist()
    [[0, 0, 0], [1, 1, 1]]
    """
    _check_size(code, "codeword table", "k", code.dimension, "Encode the messages that you need")
    messages = all_words(code.dimension)
    return CodewordTable(messages, code.encode(messages))


def syndrome_table(code: Code) -> SyndromeTable:
    """Every syndrome and the error pattern that complete decoding takes for it, lightest first.

    >>> from coding import repetition
    >>> syndrome_table(repetition(1, 3)).leaders.tolist()
    [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]
    """
    code = _linear(code, "syndrome table")
    _check_size(code, "syndrome table", "n - k", code.redundancy, _DECODE_INSTEAD)
    # Each coset has just one word that is zero wherever the message is read from.
    words = np.zeros((1 << code.redundancy, code.length), np.uint8)
    words[:, ~code.message_reader.any(axis=1)] = all_words(code.redundancy)
    decoded = code.decoder("complete").decode(words)
    leaders = decoded.error
    order = np.lexsort([*np.packbits(1 - leaders, axis=1).T[::-1], leaders.sum(axis=1)])
    assert decoded.syndrome is not None
    return SyndromeTable(decoded.syndrome[order], leaders[order], decoded.ambiguous[order])


def standard_array(code: Code) -> Bits:
    """Every word: `[i, j]` is leader i of the syndrome table plus codeword j.

    >>> from coding import repetition
    >>> standard_array(repetition(1, 3))[1].tolist()
    [[1, 0, 0], [0, 1, 1]]
    """
    code = _linear(code, "standard array")
    fits = code.redundancy <= MAX_TABLE_BITS
    instead = "Use the syndrome table" if fits else _DECODE_INSTEAD
    _check_size(code, "standard array", "n", code.length, instead)
    return syndrome_table(code).leaders[:, np.newaxis] ^ codeword_table(code).codewords


def _linear(code: Code, table: str) -> LinearCode:
    if isinstance(code, ReedSolomonCode | ConvolutionalCode):
        how = "algebraically, symbol by symbol"
        if isinstance(code, ConvolutionalCode):
            how = "on its trellis, a whole frame at a time"
        raise CodeError(f"{code} is decoded {how}, so it has no {table}. {_DECODE_INSTEAD}.")
    check_has_matrices(code, f"a {table}")
    if not isinstance(code, LinearCode):
        raise CodeError(
            f"{code} is not linear, so it has no cosets and no {table}. "
            "Decoding a word finds its nearest codewords all the same."
        )
    return code


def _check_size(code: Code, table: str, measure: str, bits: int, instead: str) -> None:
    if bits > MAX_TABLE_BITS:
        raise CodeError(
            f"The {table} of {code} would list 2^{bits} words, and the limit is "
            f"{measure} = {MAX_TABLE_BITS}{' bits' * (code.symbol_bits > 1)}. {instead}."
        )
