"""A binary code's words by weight: how likely a decoder gives each, and which a CRC misses."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from coding.arrays import Bits
from coding.code import Code
from coding.crc import Crc
from coding.matrices import product, reduce_rows
from coding.theory.binomial import Distribution, binomial_terms, log_factorials
from coding.theory.crc_weights import SHALLOW, missed_errors
from coding.theory.effort import Effort
from coding.theory.information_sets import MOST_CHECKS, search
from coding.theory.trials import crc_syndromes
from coding.theory.zero_sums import Syndromes, fingerprints, images_of, matches, sets_of

_MOST_BITS, _MOST_CHECKS = 1024, 512
_MOST_SETS = {Effort.QUICK: 10_000, Effort.THOROUGH: 100_000}
_MOST_COUNTED = 32
_PLENTY = 10_000


@lru_cache(maxsize=1024)
def overlaps(length: int, inside: int, weight: int) -> Distribution:
    """How many of so many random places lie among the first `inside`: hypergeometric."""
    if weight > _MOST_COUNTED:
        return binomial_terms(weight, inside / length, 1 - inside / length)
    ways = [
        math.comb(inside, i) * math.comb(length - inside, weight - i) for i in range(weight + 1)
    ]
    return np.array([each / sum(ways) for each in ways])


def log_miscorrections(length: int, radius: int, p: float) -> Distribution:
    """By weight: that a BSC's errors lie within the radius of one given word. 0 < p < 1."""
    factorials, log_p, log_q = log_factorials(length + radius), math.log(p), math.log1p(-p)
    sizes, few = np.arange(length + 1)[:, np.newaxis], np.arange(radius + 1)
    others = sizes - few
    ways = np.where(others >= 0, factorials[sizes] - factorials[few] - factorials[others], -np.inf)
    inside = ways + few * log_q + others * log_p
    outside = np.logaddexp.accumulate(ways + few * log_p + others * log_q, axis=1)
    return np.asarray(np.logaddexp.reduce(inside + outside[::-1, ::-1], axis=1))


@lru_cache(maxsize=64)
def log_weights(code: Code) -> Distribution:
    """If they are too many to count, its share of all words from the designed distance up."""
    if counts := code.weight_distribution:
        logs = np.array([math.log(count) if count else -np.inf for count in counts])
    else:
        factorials = log_factorials(code.length)
        logs = factorials[-1] - factorials - factorials[::-1]
        logs -= (code.length - code.dimension) * math.log(2)
        if (form := linear_form(code)) and form.is_even:
            logs += np.where(np.arange(len(logs)) % 2, -np.inf, math.log(2))
    logs[: code.designed_distance] = -np.inf
    return logs


class LinearForm(NamedTuple):
    """For each bit of a word, what it adds to the syndrome and to the message."""

    checks: Bits
    message: Bits
    is_even: bool
    is_systematic: bool


@lru_cache(maxsize=16)
def linear_form(code: Code) -> LinearForm | None:
    """None if the differences between its words are not linear, or if it is too long."""
    k = code.dimension
    if code.length > _MOST_BITS:
        return None
    probes = np.random.default_rng(0).integers(0, 2, (64, k), np.uint8)
    words = code.encode(np.vstack([np.zeros(k, np.uint8), np.eye(k, dtype=np.uint8), probes]))
    generator, probed = np.split(words[1:] ^ words[0], [k])
    if not np.array_equal(product(probes, generator), probed):
        return None
    reduced = reduce_rows(generator)
    message = np.zeros((code.length, k), np.uint8)
    message[reduced.pivots] = reduced.operations
    is_even = not (generator.sum(axis=1) % 2).any()
    return LinearForm(reduced.null_space().T, message, is_even, message.sum() == k)


class MissedCodewords(NamedTuple):
    """By weight, of those whose message, less its padding, is a nonzero multiple of the CRC."""

    found: Distribution
    unsought: Distribution
    """The share of the weight's codewords that the search may have passed by."""


@lru_cache(maxsize=64)
def missed_codewords(code: Code, crc: Crc, used_bits: int, effort: Effort) -> MissedCodewords:
    """The lightest are counted, and with a thorough effort the next are sought at random."""
    n, counted = code.length, code.designed_distance
    found, unsought = np.zeros(n + 1), np.full(n + 1, float(used_bits > crc.width))
    if not (effort and unsought[0]):
        return MissedCodewords(found, unsought)
    # Where the CRC misses very many, the mean over all CRCs serves.
    plenty = log_weights(code) - crc.width * math.log(2) > math.log(_PLENTY)
    weights = range(counted, int(plenty.argmax()) if plenty.any() else n // 2 + 1)
    countable = [w for w in weights if math.comb(n, (w + 1) // 2) <= _MOST_SETS[effort]]
    checks = n - code.dimension + crc.width
    seeks = effort is Effort.THOROUGH and len(countable) < len(weights) and checks <= MOST_CHECKS
    if not ((countable or seeks) and (form := linear_form(code))):
        return MissedCodewords(found, unsought)

    used = np.packbits(form.message[:, :used_bits], axis=1)
    remainders = images_of(used, crc_syndromes(crc, used_bits))
    syndromes = np.packbits(form.checks, axis=1)
    passing, unseen = (
        fingerprints(np.hstack([syndromes, each]))
        for each in (remainders.view(np.uint8).reshape(n, 8), used)
    )
    if seeks:
        places = np.uint64(1) << np.arange(crc.width, checks, dtype=np.uint64)
        sought = range(counted + len(countable), weights.stop)
        all_checks = images_of(syndromes, places) | remainders
        independent = checks - shared_checks(code, crc)

        def unsolved(solved: int) -> float:
            """The CRC does not cover padding and check bits."""
            return min(independent - solved, n - code.dimension - solved * (1 - used_bits / n))

        both = search(all_checks, fingerprints(used), sought, unsolved)
        found[: weights.stop], unsought[: weights.stop] = both
    for weight in countable:
        found[weight], unsought[weight] = _zero_sums(passing, weight), 0
        if found[weight] and used_bits < code.dimension:
            found[weight] -= _zero_sums(unseen, weight)
    return MissedCodewords(found, unsought)


@lru_cache(maxsize=256)
def missed_shares(length: int, crc: Crc, used_bits: int) -> Distribution:
    """By weight, the share of all words that have a nonzero multiple of the CRC in those bits."""
    factorials, sizes = log_factorials(length), np.arange(length + 1)

    def log_ways(total: int) -> Distribution:
        return np.asarray(factorials[total] - factorials[: total + 1] - factorials[total::-1])

    stride = 2 if crc.catches_odd_weights else 1
    shares = np.where(sizes[: used_bits + 1] % stride, 0, stride * 2.0**-crc.width)
    for weight, count in enumerate(missed_errors(crc, used_bits - crc.width, SHALLOW).counts):
        shares[weight] = count / math.comb(used_bits, weight)
    inside, outside, whole = log_ways(used_bits), log_ways(length - used_bits), log_ways(length)
    missed = np.zeros(length + 1)
    for weight in np.flatnonzero(shares).tolist():
        span = slice(weight, weight + len(outside))
        missed[span] += shares[weight] * np.exp(inside[weight] + outside - whole[span])
    return missed


def _zero_sums(syndromes: Syndromes, size: int) -> int:
    if size == 1:
        return int(np.count_nonzero(syndromes == 0))
    places = np.arange(len(syndromes))
    near = sets_of(places[: -(size // 2)], (size + 1) // 2)
    far = sets_of(places, size // 2, range((size + 1) // 2, len(places)))
    return int(matches(syndromes, places, near, far).counts.sum())


@lru_cache(maxsize=64)
def shared_checks(code: Code, crc: Crc) -> int:
    """How many of the CRC's checks follow from the code's, in a word whose check bits are zero.

    That happens if the two polynomials have a factor in common.
    """
    k = code.dimension
    if code.length - k > _MOST_CHECKS:
        return 0
    bits = min(k, code.length - k + 2 * crc.width)
    words = code.encode(np.eye(bits, k, k - bits, np.uint8))
    checks = [int.from_bytes(row) for row in np.packbits(words[:, words.sum(axis=0) > 1], axis=1)]
    remainders = crc_syndromes(crc, bits).tolist()
    both = [each << crc.width | rest for each, rest in zip(checks, remainders, strict=True)]
    rank = _rank(checks)
    return rank + crc.width - _rank(both) if bits >= rank + 2 * crc.width else 0


def _rank(rows: list[int]) -> int:
    basis: dict[int, int] = {}
    for row in rows:
        while row.bit_length() in basis:
            row ^= basis[row.bit_length()]
        if row:
            basis[row.bit_length()] = row
    return len(basis)
