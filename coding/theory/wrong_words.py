"""The likeliest errors that a decoder leaves in a message, and the sets that a CRC misses."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import count, takewhile
from typing import NamedTuple

import numpy as np

from coding.arrays import Integers, Rows, bytes_for
from coding.code import Code, Decoder
from coding.crc import Crc
from coding.theory.binomial import Distribution
from coding.theory.trials import crc_syndromes, decode_flipped
from coding.theory.zero_sums import Sets, Syndromes, fingerprints, images_of, matches, sets_of

_MOST_WRONG_WORDS = 8
_DECODING_WORK = 3  # What an error pattern costs, in sets.


@dataclass(frozen=True, eq=False)
class WrongWords:
    """All that error patterns of these weights lead to, sorted by their lightest pattern."""

    length: int
    weights: range
    errors: Rows
    patterns: Integers
    """How many lead to each error, by weight."""

    def probabilities(self, p: float) -> Distribution:
        weights = np.array(self.weights)
        return np.asarray(self.patterns @ (p**weights * (1 - p) ** (self.length - weights)))

    @property
    def cuts(self) -> list[int]:
        """For each weight, how many errors it and the lighter ones lead to."""
        return sorted({*np.count_nonzero(self.patterns.cumsum(axis=1), axis=0).tolist()} - {0})


def known_distance(code: Code) -> int:
    return code.minimum_distance or code.designed_distance


def lightest_wrong(decoder: Decoder) -> int:
    """No lighter error pattern is accepted as another codeword."""
    code, radius = decoder.code, decoder.sharp_radius
    if radius is None:
        return 1
    return max(radius + 1, known_distance(code) - radius)


@lru_cache(maxsize=16)
def wrong_words(decoder: Decoder, budget: int) -> WrongWords:
    """Decodes every pattern of each weight that the budget allows."""
    code, rng = decoder.code, np.random.default_rng(0)
    first, most = lightest_wrong(decoder), budget / _DECODING_WORK / (1 + code.length // 128)

    def fits(weight: int) -> bool:
        return weight <= code.length and math.comb(code.length, weight) <= most

    weights = range(first, first + len(list(takewhile(fits, count(first)))))
    found = [np.zeros((0, bytes_for(code.dimension)), np.uint8)]
    for weight in weights:
        accepted, errors = decode_flipped(decoder, sets_of(np.arange(code.length), weight), rng)
        found.append(errors[accepted & errors.any(axis=1)])
    errors = np.vstack(found)
    _, firsts, kinds = np.unique(fingerprints(errors), return_index=True, return_inverse=True)
    patterns = np.zeros((len(firsts), len(weights)), np.int64)
    for column, each in enumerate(np.split(kinds, np.cumsum([len(f) for f in found]))[1:-1]):
        patterns[:, column] = np.bincount(each, minlength=len(firsts))
    order = np.argsort(firsts)
    return WrongWords(code.length, weights, errors[firsts[order]], patterns[order])


class MissedSets(NamedTuple):
    """Of all sets of so many wrong words with one of the first `tried` errors each."""

    tried: int
    errors: Sets
    shifts: Integers
    """In how many places each fits into the frame."""


@lru_cache(maxsize=32)
def missed_sets(
    decoder: Decoder, crc: Crc, message_bits: int, budget: int
) -> dict[int, MissedSets]:
    """By the number of wrong words, as far as the budget reaches."""
    table, k = wrong_words(decoder, budget), decoder.code.dimension
    whole, rest = divmod(message_bits, k)
    earlier = whole - (not rest)  # The words that can come before the last wrong one.

    def fits(errors: int, size: int) -> bool:
        near = 2 * errors * math.comb(earlier, (size - 1) // 2) * errors ** ((size - 1) // 2)
        far = math.comb(earlier, size // 2) * errors ** (size // 2)
        expected = 2 * math.comb(earlier, size - 1) * errors**size >> crc.width
        return bool(near + far + size * expected <= budget)

    found, cuts = {}, table.cuts
    for size in range(1, min(earlier + 1, _MOST_WRONG_WORDS) + 1):
        tried = max((cut for cut in cuts if fits(cut, size)), default=0)
        if not tried:
            break
        found[size] = _search(table.errors[:tried], crc, k, whole, rest, size)
    return found


def _search(errors: Rows, crc: Crc, k: int, whole: int, rest: int, size: int) -> MissedSets:
    """A CRC treats all shifts alike, so places count back from the last wrong word.

    Place 0 holds each error twice: in a whole word, and in the padded one.
    """
    tried, images = len(errors), crc_syndromes(crc, k)
    is_used = np.arange(k) < rest
    in_whole, in_padded = images_of(errors, images), images_of(errors, images * is_used)
    before = _shifted(in_whole, crc, k, whole - (not rest) if size > 1 else 0)
    syndromes = np.concatenate([in_whole, in_padded, before])
    places = np.maximum(np.arange(len(syndromes)) // tried - 1, 0)
    sets = sets_of(places, (size + 1) // 2, range(tried * (2 if rest else 1)))
    if size == 1:
        sets = sets[syndromes[sets[:, 0]] == 0]
    else:
        far = sets_of(places, size // 2, range(2 * tried, len(places)))
        sets = matches(syndromes, places, sets, far).sets()
    is_seen = np.count_nonzero(errors & np.packbits(is_used), axis=1) > 0  # Not only in padding.
    last = sets[:, 0]
    shifts = np.where(last < tried, whole - places[sets[:, -1]], is_seen[last % tried])
    return MissedSets(tried, sets % tried, shifts)


def _shifted(syndromes: Syndromes, crc: Crc, bits: int, times: int) -> Syndromes:
    """Times x^bits, x^(2 bits) and so on. Each step doubles the list."""

    def mapped(values: Syndromes, images: Syndromes) -> Syndromes:
        rows = values.astype(">u8").view(np.uint8).reshape(-1, 8)[:, -bytes_for(crc.width) :]
        return images_of(rows, np.pad(images, (-crc.width % 8, 0)))

    step = crc_syndromes(crc, bits + crc.width)[: crc.width]
    wanted, shifted = times * len(syndromes), mapped(syndromes, step)
    while len(shifted) < wanted:
        shifted = np.concatenate([shifted, mapped(shifted[: wanted - len(shifted)], step)])
        step = mapped(step, step)
    return shifted[:wanted]
