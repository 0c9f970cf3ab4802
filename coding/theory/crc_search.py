"""A CRC's codewords of one weight, counted where neither it nor its dual can be listed."""

import math

import numpy as np

from coding.arrays import Integers
from coding.theory.zero_sums import Syndromes

_SORTING_WORK = 16
"""What it costs to sort one syndrome into a table, in look-ups."""
_MAX_TABLE = 5_000_000


def search_work(length: int, weight: int) -> float:
    table = math.comb(length - 1, (weight - 1) // 2)
    if table > _MAX_TABLE:
        return math.inf
    return _SORTING_WORK * table + math.comb(length - 1, weight // 2)


def count_by_search(syndromes: Syndromes, weight: int) -> int:
    """Meet in the middle: a codeword's low bits have the same syndrome as its high bits.

    Only words that start at bit 0 are sought. One that ends at bit t fits n - t times in a frame.
    """
    length = len(syndromes)
    lows, _, low_ends = _subsets(syndromes, (weight - 1) // 2)
    lows ^= syndromes[0]
    values, ranks = np.unique(lows, return_inverse=True)
    table = np.sort(ranks * length + low_ends)
    mask = (1 << max(20, len(values).bit_length() + 4)) - 1
    sieve = np.zeros(mask + 1, np.bool_)  # Spares most of the binary searches.
    sieve[values.view(np.int64) & mask] = True

    def count(highs: Syndromes, starts: Integers | int, ends: Integers) -> int:
        rank = np.searchsorted(values, highs).clip(max=len(values) - 1)
        found = values[rank] == highs
        first, last = (rank * length)[found], (rank * length + starts)[found]
        matches = np.searchsorted(table, last) - np.searchsorted(table, first)
        return int(matches @ (length - ends[found]))

    if weight < 4:
        return count(*_subsets(syndromes, 1))
    # The high halves are too many to hold, so they are made for one lowest bit at a time.
    rests, rest_starts, rest_ends = _subsets(syndromes, weight // 2 - 1)
    offsets = np.searchsorted(rest_starts, np.arange(length), side="right")
    total = 0
    for start in range(1, length):
        highs = rests[offsets[start] :] ^ syndromes[start]
        likely = np.flatnonzero(sieve.take(highs.view(np.int64) & mask))
        if len(likely):
            total += count(highs[likely], start, rest_ends[offsets[start] + likely])
    return total


def _subsets(syndromes: Syndromes, size: int) -> tuple[Syndromes, Integers, Integers]:
    """Each set of that many bits above bit 0: its syndrome, lowest bit (rising) and highest bit."""
    if size == 0:
        return np.zeros(1, np.uint64), np.zeros(1, np.int64), np.zeros(1, np.int64)
    bits = np.arange(1, len(syndromes))
    sums, starts, ends = syndromes[1:].copy(), bits, bits
    for _ in range(size - 1):
        offsets = np.searchsorted(starts, bits, side="right")
        sizes = len(starts) - offsets
        ends = np.concatenate([ends[offset:] for offset in offsets])
        sums = np.concatenate([sums[offset:] for offset in offsets])
        sums ^= np.repeat(syndromes[1:], sizes)
        starts = np.repeat(bits, sizes)
    return sums, starts, ends
