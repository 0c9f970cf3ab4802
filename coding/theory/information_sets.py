"""A linear code's light words, sought by Dumer's variant of information-set decoding.

Each round shuffles the bits and solves for some of them. It finds every word that has at most two
ones in each half of the others. So the probability that a given word escapes all rounds is known.
"""

import math
from collections.abc import Callable

import numpy as np

from coding.arrays import Integers
from coding.compiled import kernel
from coding.lanes import count_ones
from coding.theory.binomial import Distribution
from coding.theory.zero_sums import Syndromes, sets_of

MOST_CHECKS = 64
_WORK = 1e8  # In pairs of bits, for about a second.
_ROUND_WORK, _SPARE_CHECKS = 3000, 8
_FINDS = 4  # The rounds end once a word of the greatest weight is met this often on average.
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def search(
    syndromes: Syndromes, marks: Syndromes, weights: range, unsolved: Callable[[int], float]
) -> tuple[Integers, Distribution]:
    """By weight: the words found, and the probability that a word has escaped.

    A word is a set of bits whose syndromes sum to zero, and whose marks do not. `unsolved` says
    how many checks still tell the other bits apart, once so many are solved for.
    """
    length = len(syndromes)

    def work(solved: int) -> float:
        pairs = (length - solved) ** 2 / 8
        return _ROUND_WORK + 2 * pairs + pairs**2 / 2 ** unsolved(solved) + solved * length / 8

    def worth(solved: int) -> float:
        finds = np.array([_met(weight, solved, length) for weight in weights[:6]])
        return float(np.log1p(finds * _WORK / work(solved)) @ 0.5 ** np.arange(len(finds)))

    # With checks to spare, the bits that are solved for are nearly always independent.
    choices = [solved for solved in range(min(length, 64)) if unsolved(solved) >= _SPARE_CHECKS]
    solved = max(choices, key=worth, default=0)
    met = np.array([_met(weight, solved, length) for weight in range(weights.stop)])
    met[: weights.start] = 0
    rounds = int(min(_WORK / work(solved), 1 + _FINDS / met[met > 0].min(initial=1)))
    if rounds * met[weights.start] < 1:
        return np.zeros(weights.stop, np.int64), np.ones(weights.stop)

    split = (length + solved) // 2
    first, second = (
        _up_to_two(range(*ends), length) for ends in ((solved, split), (split, length))
    )
    rng = np.random.default_rng(0)
    bits = np.stack([syndromes, marks, rng.integers(0, 2**64, length, np.uint64)])
    found: dict[int, int] = {}
    for _ in range(rounds):
        shuffled = np.zeros((3, length + 1), np.uint64)
        shuffled[:, :-1] = bits[:, rng.permutation(length)]
        found.update(_round(shuffled, solved, first, second, weights[-1]))
    return np.bincount(list(found.values()), minlength=weights.stop), (1 - met) ** rounds


def _up_to_two(bits: range, none: int) -> Integers:
    places = np.arange(len(bits) + 1)
    return np.vstack([[none, none], np.append(bits, none)[sets_of(places, 2)]])


def _met(weight: int, solved: int, length: int) -> float:
    """That one round finds a given word."""
    first, second = (length - solved) // 2, (length - solved + 1) // 2
    ways = sum(
        math.comb(first, a) * math.comb(second, b) * math.comb(solved, weight - a - b)
        for a in range(3)
        for b in range(3)
        if 0 < a + b <= weight
    )
    return ways / math.comb(length, weight)


@kernel
def _round(
    bits: Syndromes,
    solved: int,
    first: Integers,
    second: Integers,
    heaviest: int,
) -> list[tuple[int, int]]:
    """Each word's name, which is the sum of its bits' names, and its weight."""
    columns, marks, names = bits[0], bits[1], bits[2]
    none, pivots, owned = len(columns) - 1, np.uint64(0), np.zeros(solved, np.uint64)
    for at in range(solved):
        fresh = columns[at] & ~pivots
        owned[at] = pivot = fresh & (~fresh + np.uint64(1))
        rest, pivots = columns[at] ^ pivot, pivots | pivot
        for other in range(none):
            columns[other] ^= rest * np.uint64(columns[other] & pivot != 0)
    size = int(np.log2(len(first))) + 3
    heads, earlier = np.full(1 << size, -1, np.int32), np.empty(len(first), np.int32)
    sums, shift = np.empty(len(first), np.uint64), np.uint64(64 - size)
    for pair in range(len(first)):
        sums[pair] = columns[first[pair, 0]] ^ columns[first[pair, 1]]
        key = (sums[pair] & ~pivots) * _MIXER >> shift
        earlier[pair], heads[key] = heads[key], pair
    words = []
    for late in range(len(second)):
        wanted = columns[second[late, 0]] ^ columns[second[late, 1]]
        pair = heads[(wanted & ~pivots) * _MIXER >> shift]
        while pair >= 0:
            left = sums[pair] ^ wanted
            if not left & ~pivots and count_ones(left) <= heaviest:
                mark, name, weight = np.uint64(0), np.uint64(0), count_ones(left)
                for bit in (first[pair, 0], first[pair, 1], second[late, 0], second[late, 1]):
                    mark, name, weight = mark ^ marks[bit], name ^ names[bit], weight + (bit < none)
                for at in range(solved if weight <= heaviest else 0):
                    if left & owned[at]:
                        mark, name = mark ^ marks[at], name ^ names[at]
                if mark and weight <= heaviest:
                    words.append((int(name >> np.uint64(1)), weight))
            pair = earlier[pair]
    return words
