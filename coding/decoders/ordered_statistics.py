"""Ordered-statistics decoding (Fossorier and Lin), for any binary linear code.

It takes the k surest independent bits as the message, and tries flipping up to `order` of them.
"""

from functools import cached_property
from itertools import accumulate
from math import comb
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from coding.arrays import Bits, Integers, bytes_for
from coding.code import Decoder
from coding.compiled import kernel
from coding.decoders.soft import SoftDecoder
from coding.likelihoods import Likelihoods, signs
from coding.matrices import reduce_rows
from coding.matrix_code import MatrixCode

_Tableau: TypeAlias = NDArray[np.uint8]
"""For each bit of the basis, its codeword's bits at the other places, lowest bit first."""

_MOST_TRIALS = 2**16


def order_for(dimension: int) -> int:
    """
    >>> order_for(16), order_for(45), order_for(239)
    (16, 3, 2)
    """
    trials = accumulate(comb(dimension, flips) for flips in range(min(dimension, 16) + 1))
    return sum(count <= _MOST_TRIALS for count in trials) - 1


class OrderedStatisticsDecoder(SoftDecoder):
    """It also weighs what `hard` makes of the signs, so a low order never does worse than that."""

    def __init__(self, code: MatrixCode, radius: int | None, hard: Decoder | None) -> None:
        super().__init__(code, radius)
        self._order = order_for(code.dimension)
        is_exhaustive = self._order == code.dimension
        self._hard = None if is_exhaustive else hard
        self.soft_method = (
            "maximum likelihood" if is_exhaustive else f"ordered statistics of order {self._order}"
        )

    @cached_property
    def _systematic(self) -> tuple[Integers, Integers, _Tableau]:
        reduced = reduce_rows(self.code.generator)
        basis = np.array(reduced.pivots, np.int64)
        others = np.setdiff1d(np.arange(self.code.length), basis)
        tableau = np.packbits(reduced.rows[:, others], axis=1, bitorder="little")
        return basis, others, np.ascontiguousarray(tableau)

    def _first_guess(self, likelihoods: Likelihoods, message_bits: Integers, words: int) -> Bits:
        if not self._hard:
            return super()._first_guess(likelihoods, message_bits, words)
        received, frames = signs(likelihoods), len(likelihoods)
        messages = np.zeros((frames, bytes_for(words * self.code.dimension)), np.uint8)
        statuses, coded = np.zeros((frames, words), np.uint8), np.zeros_like(received)
        self._hard.decode_frames(received, None, message_bits, messages, statuses)
        self.code.encode_frames(messages, message_bits, coded)
        return np.unpackbits(coded, axis=1)

    def _search(self, likelihoods: Likelihoods, words: Integers, decided: Bits) -> None:
        _decode(likelihoods, words, *self._systematic, self._order, decided)


@kernel
def _decode(
    likelihoods: Likelihoods,
    words: Integers,
    first_basis: Integers,
    first_others: Integers,
    first_tableau: _Tableau,
    order: int,
    decided: Bits,
) -> None:
    n = len(first_basis) + len(first_others)
    for frame in range(len(words)):
        for start in range(0, words[frame] * n, n):
            ratios, bits = likelihoods[frame, start : start + n], decided[frame, start : start + n]
            weights, to_beat = np.empty(n, np.int64), np.int64(0)
            for at in range(n):
                weights[at] = abs(ratios[at])
                to_beat += weights[at] * (bits[at] != (ratios[at] < 0))
            if to_beat:
                basis, others = first_basis.copy(), first_others.copy()
                tableau = first_tableau.copy()
                _choose_surest_basis(weights, basis, others, tableau)
                _try_flips(ratios, weights, basis, others, tableau, order, to_beat, bits)


@kernel
def _choose_surest_basis(
    weights: Integers, basis: Integers, others: Integers, tableau: _Tableau
) -> None:
    """Each other bit takes the place of the least sure bit that it depends on, if it is surer."""
    for slot in range(len(others)):
        byte, mask = slot >> 3, 1 << (slot & 7)
        pivot, least = -1, weights[others[slot]]
        for row in range(len(basis)):
            if tableau[row, byte] & mask and weights[basis[row]] < least:
                pivot, least = row, weights[basis[row]]
        if pivot < 0:
            continue
        basis[pivot], others[slot] = others[slot], basis[pivot]
        for row in range(len(basis)):
            if row != pivot and tableau[row, byte] & mask:
                for at in range(tableau.shape[1]):
                    tableau[row, at] ^= tableau[pivot, at]
                tableau[row, byte] |= mask


@kernel
def _try_flips(
    ratios: Likelihoods,
    weights: Integers,
    basis: Integers,
    others: Integers,
    tableau: _Tableau,
    order: int,
    to_beat: np.int64,
    bits: Bits,
) -> None:
    """Depth first, leaving out every set of flips that costs `to_beat` or more by itself."""
    width = tableau.shape[1]
    # By depth: the row flipped, what the flips cost, and which other bits then defy their signs.
    rows, costs = np.full(order + 2, -1), np.zeros(order + 1, np.int64)
    defiant = np.zeros((order + 1, width), np.uint8)
    byte_costs = np.zeros((width, 256), np.int64)
    for slot in range(len(others)):
        byte, mask = slot >> 3, 1 << (slot & 7)
        defiant[0, byte] |= mask * (ratios[others[slot]] < 0)
        for lower in range(mask):
            byte_costs[byte, mask + lower] = byte_costs[byte, lower] + weights[others[slot]]
    for row in range(len(basis)):
        for byte in range(width * (ratios[basis[row]] < 0)):
            defiant[0, byte] ^= tableau[row, byte]

    depth = 0
    while True:
        cost = costs[depth]
        for byte in range(width):
            cost += byte_costs[byte, defiant[depth, byte]]
        if cost < to_beat:
            to_beat = cost
            for at in range(len(bits)):
                bits[at] = ratios[at] < 0
            for level in range(1, depth + 1):
                bits[basis[rows[level]]] ^= 1
            for slot in range(len(others)):
                bits[others[slot]] ^= defiant[depth, slot >> 3] >> (slot & 7) & 1
        if depth < order:
            depth += 1
            rows[depth] = rows[depth - 1]
        while depth:  # On to the next row that is cheap enough, at this depth or above.
            rows[depth] += 1
            if rows[depth] == len(basis):
                depth -= 1
            elif costs[depth - 1] + weights[basis[rows[depth]]] < to_beat:
                break
        if not depth:
            return
        costs[depth] = costs[depth - 1] + weights[basis[rows[depth]]]
        for byte in range(width):
            defiant[depth, byte] = defiant[depth - 1, byte] ^ tableau[rows[depth], byte]
