"""The errors that a CRC misses in an uncoded frame: its codewords, counted by weight."""

import math
from dataclasses import dataclass
from decimal import Context, Decimal, localcontext
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from coding.crc import Crc
from coding.outcomes import Uncertain
from coding.polynomials import powers_of_x
from coding.theory.binomial import binomial_terms
from coding.theory.crc_search import count_by_search, search_work
from coding.theory.effort import Effort
from coding.theory.ensemble import Untried
from coding.theory.zero_sums import Syndromes
from coding.weights import pattern_probability, span_weights

_LIGHT_EXCESS = 4
"""Of a light weight, a catalogued CRC misses from none to this many times the mean."""


class SearchDepth(NamedTuple):
    dimension: int
    """A code or its dual is listed whole if it has up to 2^dimension words."""
    look_ups: float
    """What the search for one weight may take otherwise."""
    weights: int
    """The search ends once errors of this many weights are found."""


SHALLOW = SearchDepth(dimension=16, look_ups=1e5, weights=1)
QUICK = SearchDepth(dimension=18, look_ups=1.6e7, weights=1)
THOROUGH = SearchDepth(dimension=24, look_ups=1e8, weights=3)


@dataclass(frozen=True)
class MissedErrors:
    """`counts[w]` is the exact number of missed errors of weight w, as far as they were counted.

    >>> missed_errors(Crc.named("CRC-16/KERMIT"), 48, THOROUGH).counts[:7]
    (0, 0, 0, 0, 84, 0, 2430)
    """

    crc: Crc
    length: int
    counts: tuple[int, ...]
    dual: tuple[tuple[int, int], ...] = ()
    """Each weight in the dual code, and how many words have it, if known."""

    @property
    def distance(self) -> int | None:
        """None if it lies beyond the weights that were counted."""
        return next((weight for weight, count in enumerate(self.counts) if count), None)

    @property
    def exact(self) -> bool:
        """Whether `probability` is."""
        return bool(self.dual) or len(self.counts) > self.length

    def probability(self, p: float) -> float:
        return self.estimate(p).value

    def estimate(self, p: float) -> Uncertain:
        """That a BSC makes a missed error. Weights that were not counted get their mean share."""
        if self.dual and p > 0:
            return Uncertain.exactly(self._probability_from_dual(p))
        stride = 2 if self.crc.catches_odd_weights else 1
        weights = np.arange(-(-len(self.counts) // stride) * stride, self.length + 1, stride)
        masses = binomial_terms(self.length, p, 1 - p)[weights]
        untried = Untried()
        if mass := float(masses.sum()):
            shifts = 2 * self.length / (weights + 1)  # The mean of the places where one fits.
            each = p**weights * (1 - p) ** (self.length - weights)
            likeliest = float(masses / mass @ (each * shifts))
            share = stride * 2.0**-self.crc.width
            light = float(masses[weights <= self._heaviest_avoidable()].sum()) / mass
            untried = Untried.of(mass, share, likeliest, _LIGHT_EXCESS * light * share)
        return Uncertain.exactly(self.counted_probability(p)) + untried.verdict(self.crc)

    def _heaviest_avoidable(self) -> int:
        """By the Hamming bound. Up to it a CRC's design decides what passes, and not luck."""
        width = self.crc.width
        radius = next(
            t for t in range(width + 2) if t > width or math.comb(self.length, t) >> width
        )
        return 2 * radius - 1

    def counted_probability(self, p: float) -> float:
        """The part of `probability` that comes from `counts`, and so a bound from below."""
        return pattern_probability(self.counts, p) * (1 - p) ** (self.length + 1 - len(self.counts))

    def _probability_from_dual(self, p: float) -> float:
        """The mean of (1 - 2p)^weight over the dual code, less the probability of no error."""
        # The terms cancel down to p^distance, or for a large p to (1 - p)^width at worst.
        power = (self.distance if p <= 0.5 else None) or self.crc.width + 1
        lost_digits = math.ceil(-power * math.log10(min(p, 1 - p) or 1))
        with localcontext(Context(prec=50 + lost_digits, Emin=-(10**9))):
            flip = Decimal(float(p))
            total = 1 + sum(count * (1 - 2 * flip) ** weight for weight, count in self.dual[1:])
            return float(total / Decimal(1 << self.crc.width) - (1 - flip) ** self.length)


@lru_cache(maxsize=256)
def missed_errors(crc: Crc, payload_bits: int, depth: SearchDepth = QUICK) -> MissedErrors:
    length = payload_bits + crc.width
    if payload_bits <= depth.dimension:
        generator = [int(bit) for bit in f"{crc.generator:b}"]
        basis = np.zeros((payload_bits, length), np.uint8)
        for shift, row in enumerate(basis):
            row[shift : shift + len(generator)] = generator
        return MissedErrors(crc, length, (0, *span_weights(basis)[1:]))

    syndromes = np.fromiter(islice(powers_of_x(crc.generator), length), np.uint64, length)
    dual = _dual_weights(syndromes, crc.width) if crc.width <= depth.dimension else ()
    counts = [0, 0]
    while len(counts) <= length and sum(map(bool, counts)) < depth.weights:
        weight = len(counts)
        if weight % 2 and crc.catches_odd_weights:
            counts.append(0)
        elif dual:
            counts.append(_count_from_dual(dual, length, weight))
        elif search_work(length, weight) <= depth.look_ups:
            counts.append(count_by_search(syndromes, weight))
        else:
            break
    return MissedErrors(crc, length, tuple(counts), dual)


def missed_uncoded(crc: Crc, payload_bits: int, p: float, effort: Effort) -> Uncertain:
    missed = missed_errors(crc, payload_bits, QUICK if effort else SHALLOW).estimate(p)
    if effort is Effort.THOROUGH and not missed.is_close:
        return missed_errors(crc, payload_bits, THOROUGH._replace(weights=1)).estimate(p)
    return missed


def _dual_weights(syndromes: Syndromes, width: int) -> tuple[tuple[int, int], ...]:
    """The Walsh-Hadamard transform of H's columns is n - 2 weight, for each word of the dual."""
    spectrum = np.bincount(syndromes.astype(np.int64), minlength=1 << width).astype(np.int32)
    other = np.empty_like(spectrum)
    for _ in range(width):
        sums, differences = other.reshape(2, -1)
        np.add(spectrum[::2], spectrum[1::2], out=sums)
        np.subtract(spectrum[::2], spectrum[1::2], out=differences)
        spectrum, other = other, spectrum
    counts = np.bincount((len(syndromes) - spectrum) // 2)
    return tuple((int(weight), int(counts[weight])) for weight in np.flatnonzero(counts))


def _count_from_dual(dual: tuple[tuple[int, int], ...], length: int, weight: int) -> int:
    """One term of the MacWilliams identity: all of them would take too long in a long frame."""
    total = sum(
        count * (-1) ** i * math.comb(j, i) * math.comb(length - j, weight - i)
        for j, count in dual
        for i in range(weight + 1)
    )
    return int(total // sum(count for _, count in dual))
