"""How the frames that a decoder accepts with wrong bits fare at the CRC."""

from functools import reduce
from itertools import islice
from typing import NamedTuple

import numpy as np

from coding.arrays import Integers
from coding.crc import Crc
from coding.polynomials import powers_of_x
from coding.theory.binomial import Distribution
from coding.theory.word_errors import WordErrors

_MAX_WIDTH = 18
_MAX_WORK = 3e9
"""Multiplications that an exact answer may take: about a fifth of a second."""
_SHIFT_WORK = 32
"""What moving one state costs, in multiplications."""
_STEP_WORK = 400_000
"""What a step costs however few the states."""
_ONE_THREAD_WORK = 1 << 18
"""The largest matrix product that OpenBLAS does not share out among threads."""
_BLOCK_BITS = 4
"""Words with fewer message bits are joined into blocks, to save steps."""


class CrcVerdict(NamedTuple):
    """Per frame. `miscorrected` is the part of `missed` in which bits were changed."""

    caught: float
    missed: float
    miscorrected: float
    exact: bool


def exact_verdict(word: WordErrors, crc: Crc, message_bits: int) -> CrcVerdict | None:
    """Follow the distribution of the CRC's syndrome from word to word; None if that is too slow.

    Every term is positive, so the answer keeps its precision at any p, which a sum over the
    dual code does not. Each distribution has a row for frames in which the decoder has changed
    nothing so far, and one for the rest.
    """
    whole_words, rest = divmod(message_bits, word.bits)
    per_block = max(1, _BLOCK_BITS // word.bits)
    blocks, single_words = divmod(whole_words, per_block)
    patterns = 1 << min(per_block * word.bits, crc.width)
    products = 3 if word.changed.any() else 1
    step_work = _STEP_WORK + (products * (patterns + _SHIFT_WORK) << crc.width)
    if crc.width > _MAX_WIDTH or (blocks + 1) * step_work > _MAX_WORK:
        return None

    runs = [(reduce(_join, [_accepted(word)] * per_block), blocks), (_accepted(word), single_words)]
    if rest:
        runs.append((_accepted(word.first(rest)), 1))
    right = np.array([1.0, 0.0])
    wrong = np.zeros((2, 1 << crc.width))
    for block, count in runs:
        if count:
            right, wrong = _advance(right, wrong, block, count, crc)
    return CrcVerdict(
        caught=float(wrong[:, 1:].sum()),
        missed=float(wrong[:, 0].sum()),
        miscorrected=float(wrong[1, 0]),
        exact=word.exact,
    )


def _accepted(word: WordErrors) -> Distribution:
    block = np.stack([word.unchanged, word.changed])
    block[0, 0] += word.clean
    return block


def _join(first: Distribution, second: Distribution) -> Distribution:
    changed = np.outer(first[0], second[1]) + np.outer(first[1], second[0] + second[1])
    return np.array([np.outer(first[0], second[0]), changed]).reshape(2, -1)


def _advance(
    right: Distribution, wrong: Distribution, block: Distribution, count: int, crc: Crc
) -> tuple[Distribution, Distribution]:
    """Take in `count` blocks: each multiplies the syndrome by x^bits, then adds its own error."""
    bits = block.shape[1].bit_length() - 1
    size = 1 << min(bits, crc.width)
    remainders = _remainders(crc, 0, bits)
    errors = np.array([np.bincount(remainders[1:], row[1:], size) for row in block], np.float64)
    whole = errors.copy()
    whole[:, 0] += block[:, 0]
    # A block's error reaches only the syndrome's low bits, so adding it is a small matrix product.
    xor = np.arange(size)[:, None] ^ np.arange(size)
    keep, change = whole[0][xor], whole[1][xor]
    either = keep + change
    before_shift = np.argsort(_remainders(crc, bits, crc.width))
    # Small stacked products stay on one thread, which beats many when the cores are busy.
    rows = max(1, _ONE_THREAD_WORK // size**2)
    shape = (-1, min(rows, (1 << crc.width) // size), size)

    for _ in range(count):
        unchanged = wrong[0].take(before_shift).reshape(shape)
        np.matmul(unchanged, keep, out=wrong[0].reshape(shape))
        if whole[1].any() or wrong[1].any():
            changed = wrong[1].take(before_shift).reshape(shape)
            np.add(unchanged @ change, changed @ either, out=wrong[1].reshape(shape))
        wrong[:, :size] += _join(right[:, None], errors)
        right = _join(right[:, None], block[:, :1])[:, 0]
    return right, wrong


def _remainders(crc: Crc, shift: int, bits: int) -> Integers:
    """v(x) x^shift modulo the CRC's polynomial, for every v of that many bits."""
    table = np.zeros(1, np.int64)
    for power in islice(powers_of_x(crc.generator), shift, shift + bits):
        table = np.concatenate([table, table ^ power])
    return table
