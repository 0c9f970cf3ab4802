"""A block interleaver within the frame: written row by row, sent column by column."""

import math
from dataclasses import dataclass

import numpy as np

from coding.arrays import Integers, Rows
from coding.code import Code
from coding.compiled import kernel
from coding.likelihoods import Likelihoods


@dataclass(frozen=True)
class Interleaver:
    """Neighbours on air are a row apart in the frame, so a burst is spread over its words.

    It moves whole symbols of the code. Without a `depth`, each word is a row; a frame of one word
    is laid out as a square.

    >>> from coding import repetition
    >>> words = np.packbits([[1, 1, 1, 0, 0, 0]], axis=1)
    >>> sent = Interleaver(repetition(1, 3)).interleave(words, np.array([6]))
    >>> print(np.unpackbits(sent, count=6))
    [1 0 1 0 1 0]
    """

    code: Code
    depth: int | None = None

    def interleave(self, frames: Rows, bits: Integers) -> Rows:
        return self._transposed(frames, bits, False)

    def deinterleave(self, frames: Rows, bits: Integers) -> Rows:
        return self._transposed(frames, bits, True)

    def deinterleave_likelihoods(self, likelihoods: Likelihoods, bits: Integers) -> Likelihoods:
        return self._transposed(likelihoods.view(np.uint8), bits, True, False).view(np.int8)

    def width(self, symbols: int) -> int:
        """The symbols in a row, for a frame of that many."""
        return _width(symbols, self.code.length // self.code.symbol_bits, self.depth or 0)

    def _transposed(self, frames: Rows, bits: Integers, undo: bool, is_packed: bool = True) -> Rows:
        result, code = np.zeros(frames.shape, np.uint8), self.code
        word = code.length // code.symbol_bits
        _transpose(frames, bits, code.symbol_bits, word, self.depth or 0, undo, is_packed, result)
        return result


@kernel
def _width(count: int, word: int, depth: int) -> int:
    if depth:
        return (count + depth - 1) // depth
    return word if count > word else math.ceil(math.sqrt(count))


@kernel
def _transpose(
    frames: Rows,
    bits: Integers,
    symbol: int,
    word: int,
    depth: int,
    undo: bool,
    is_packed: bool,
    result: Rows,
) -> None:
    u = np.uint64
    for frame in range(len(frames)):
        count = bits[frame] // symbol
        width = _width(count, word, depth)
        for bit in range(symbol):
            on_air = u(bit)
            for column in range(width):
                in_order = u(column * symbol + bit)
                while in_order < u(count * symbol):
                    origin, target = (on_air, in_order) if undo else (in_order, on_air)
                    if is_packed:
                        value = frames[frame, origin >> u(3)] >> (~origin & u(7)) & u(1)
                        result[frame, target >> u(3)] |= value << (~target & u(7))
                    else:
                        result[frame, target] = frames[frame, origin]
                    on_air, in_order = on_air + u(symbol), in_order + u(width * symbol)
