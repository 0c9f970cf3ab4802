"""How often a framing fails, roughly, and without building its code: thousands are asked about."""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc, gammainc

from coding.crc import Crc
from coding.noise.gilbert_elliott import TwoStates
from coding.noise.model import LinkFacts
from coding.theory.ensemble import Untried
from coding.theory.error_counts import ErrorCounts, Matrix
from coding.theory.squaring import power
from pipeline.experiments.advise.framings import MOST_CORRECTED, Framing, crc_bits
from pipeline.experiments.advise.space import Space
from pipeline.scenario.channels.registry import ErasureChannel

_SOFT_GAIN = 1.3  # On the exponent of the error rate: a little over 1 dB.


class ErrorRates(NamedTuple):
    """The probabilities for a transmission that is not lost."""

    failed: float
    missed: float
    """The part of `failed` that the receiver accepts."""
    most_failed: float = math.inf
    most_missed: float = math.inf
    """As far as these are shown. They are infinite where a bound would be of no use."""
    unseen: float = 0.0
    """How many more may fail, where a run saw none."""


def screened(space: Space, framing: Framing, p: float | None) -> tuple[ErrorRates, ErrorRates]:
    """At best and at worst, for a decoder with a radius. `p` stands in if there is no theory."""
    assert framing.radius is not None
    share = missed_share(framing)
    if chain := space.chain:
        best, worst = _failed_in_bursts(chain, framing, framing.radius)
        return rates_from(space, framing, best, share), rates_from(space, framing, worst, share)
    channel = space.base.channel
    if isinstance(channel, ErasureChannel):  # Two erasures cost as much as an error, and show.
        rates = rates_from(space, framing, _failed(framing, channel.p, 2 * framing.radius), 0.0)
        return rates, rates
    if p is None:
        link = space.base.link.bit_rate, space.base.frame.header_bits
        p = channel.bsc_p(LinkFacts(*link, framing.dimension / framing.length)) or 0.0
    if framing.family.is_soft:
        p = (2 * p) ** _SOFT_GAIN / 2
    failed = _failed(framing, p, framing.radius)
    missed = failed * share
    if is_uncoded(framing) and framing.crc:
        # A usual CRC catches odd weights, and two errors within its period.
        lightest = 4 if framing.coded_bits < 2 ** (crc_bits(framing.crc) - 1) else 2
        missed = min(missed, 2 * share * float(gammainc(lightest, p * framing.coded_bits)))
    if framing.family.is_soft or not space.has_theory:
        return rates_from(space, framing, 0.0, share), rates_from(space, framing, failed, share)
    least = 0.0 if framing.crc else missed  # A CRC may happen to catch all the likely errors.
    return ErrorRates(failed, least, failed, least), ErrorRates(failed, missed, failed, missed)


def _failed(framing: Framing, p: float, most_hits: int) -> float:
    symbols, hit = framing.length // framing.symbol_bits, at_least_once(p, framing.symbol_bits)
    return at_least_once(float(bdtrc(min(most_hits, symbols), symbols, hit)), framing.words)


def rates_from(space: Space, framing: Framing, failed: float, share: float) -> ErrorRates:
    """Takes `failed` for a bound too. The `share` of it that is missed is only an estimate."""
    if not space.has_known_memory:
        return ErrorRates(failed, failed * share)
    return ErrorRates(failed, failed * share, failed, most_missed(framing, failed))


def most_missed(framing: Framing, wrong: float) -> float:
    """On any channel, if so many frames reach the CRC wrong: the bound of the CRC's ensemble."""
    if not framing.crc:
        return wrong
    return _most_missed_share(framing.crc) * wrong


@cache
def _most_missed_share(crc: str) -> float:
    check = Crc.named(crc)
    return Untried.of(1.0, 2.0**-check.width, 1.0).verdict(check).high


def at_least_once(probability: float, tries: float) -> float:
    return -math.expm1(tries * math.log1p(-probability)) if probability < 1 else 1.0


def is_uncoded(framing: Framing) -> bool:
    return framing.length == framing.dimension


def missed_share(framing: Framing) -> float:
    """That of random words which the decoder and the CRC accept."""
    log_accepted = 0.0
    if (radius := framing.radius) is not None and not framing.family.is_soft:
        symbols, values = framing.length // framing.symbol_bits, 2**framing.symbol_bits - 1
        log_sphere = math.log2(math.comb(symbols, radius) * values**radius + bool(radius))
        log_accepted = min(0.0, log_sphere - framing.length + framing.dimension)
    return float(2 ** (log_accepted - crc_bits(framing.crc)))


def _failed_in_bursts(chain: TwoStates, framing: Framing, radius: int) -> tuple[float, float]:
    """No less often than one word, and no more often than all of them apart."""
    size, words = framing.symbol_bits, framing.words
    symbols = framing.length // size
    depth = words if framing.interleave == "auto" else 1
    if isinstance(framing.interleave, int):
        depth = min(words, framing.interleave)
    most = MOST_CORRECTED if radius > 4 else 4

    def tail(symbols: int, stride: int, hits: int) -> float:
        return float(_hit_tails(chain, size, _rounded(symbols), stride, most)[min(hits, most)])

    whole = tail(symbols * words, 1, radius)
    if words == 1 or not radius:
        return whole, whole
    word = tail(symbols, depth, radius)
    return word, min(words * word, whole)


def _rounded(count: int) -> int:
    """Up, to four binary digits, so that similar codes share their tails."""
    shift = max(0, count.bit_length() - 4)
    return -(-count >> shift) << shift


@lru_cache(maxsize=4096)
def _hit_tails(chain: TwoStates, symbol_bits: int, symbols: int, stride: int, most: int) -> Matrix:
    """That more than 0, 1, ... `most` are hit, of so many symbols that lie `stride` apart."""
    step = np.zeros((2, 2, most + 2))  # By the state before and after, and the hits.
    symbol = ErrorCounts(chain, symbol_bits, 0).symbol
    step[..., :2] = np.moveaxis(symbol @ chain.transitions((stride - 1) * symbol_bits), 0, -1)

    def joined(first: Matrix, second: Matrix) -> Matrix:
        full = np.zeros((2, 2, 2 * most + 3))
        for before, between, after in np.ndindex(2, 2, 2):
            full[before, after] += np.convolve(first[before, between], second[between, after])
        full[..., most + 1] = full[..., most + 1 :].sum(axis=-1)  # All further counts are one.
        return full[..., : most + 2]

    hits = chain.steady_state @ power(step, symbols, joined).sum(axis=1)
    return np.asarray(np.minimum(np.cumsum(hits[::-1])[::-1][1:], 1.0))
