"""A word's outcome by the weight of its error pattern, sampled through the real decoder.

On a BSC all patterns of one weight are equally likely, so the samples serve every p.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from coding.code import Decoder
from coding.crc import Crc
from coding.theory.trials import crc_syndromes, decode_flipped
from coding.theory.zero_sums import Sets, images_of

_SPACING = 1.03
_FAILURES = 400  # wanted at each weight
_PILOT_TRIALS = 32
_BITS_PER_WEIGHT = 8_000_000
_FEWEST_TRIALS, _MOST_TRIALS = 16, 100_000
_PIVOTS, _PIVOT_SHARE, _FEW = 2, 8, 10
_HEAVY_STRIDE = 16
_BATCH_BITS = 1 << 21


class Sample(NamedTuple):
    weight: int
    trials: int
    failed: int
    wrong: int
    """Failed, and accepted by the decoder."""
    missed: int
    """Wrong, and accepted by the CRC too."""


@lru_cache(maxsize=64)
def samples(decoder: Decoder, crc: Crc | None = None) -> tuple[Sample, ...]:
    """By rising weight, from one at which failures are too rare to see to one at which all fail.

    The CRC, if any, ends the word's message. Weights and numbers of trials follow from earlier
    samples alone, so that each count is binomial.
    """
    length, rng = decoder.code.length, np.random.default_rng(0)
    weights = list(_spaced_weights(length))
    most = min(max(_BITS_PER_WEIGHT // length, _FEWEST_TRIALS), _MOST_TRIALS)
    index = len(weights) - 1
    for piloted in range(0, len(weights), 4):
        pilot = _sample(decoder, crc, weights[piloted], min(_PILOT_TRIALS, most), rng)
        if pilot.failed == pilot.trials:
            index = min(index, piloted + 4)
            break

    heavy = weights[:index:-_HEAVY_STRIDE]  # All of these fail, but maybe not in one way.
    taken = [_sample(decoder, crc, weight, min(most, _FAILURES), rng) for weight in heavy]
    rate, stride, pivots = 1.0, 1, 0
    while index >= 0 and pivots < _PIVOTS and not (pivots and taken[-1].failed < _FEW):
        is_pivot = rate * most < _PILOT_TRIALS  # The bound on all lighter patterns rests on these.
        trials = most * _PIVOT_SHARE if is_pivot else min(most, round(_FAILURES / rate))
        taken.append(_sample(decoder, crc, weights[index], trials, rng))
        earlier, rate, pivots = rate, taken[-1].failed / trials, pivots + is_pivot
        if trials >= most:  # Failures get dear, so each step should at least halve their rate.
            stride = max(2, stride + (2 * rate > earlier) * stride // 2)
        index = max(0, index - stride) if index else -1
    return tuple(reversed(taken))


def _spaced_weights(length: int) -> Iterator[int]:
    weight = 1
    while weight < length:
        yield weight
        weight = max(weight + 1, round(weight * _SPACING))
    yield length


def _sample(
    decoder: Decoder, crc: Crc | None, weight: int, trials: int, rng: np.random.Generator
) -> Sample:
    code, counts = decoder.code, np.zeros(3, np.int64)
    batch = max(1, _BATCH_BITS // code.length)
    for start in range(0, trials, batch):
        flips = _patterns(min(batch, trials - start), code.length, weight, rng)
        accepted, errors = decode_flipped(decoder, flips, rng)
        wrong = errors[accepted & errors.any(axis=1)]
        missed = wrong[images_of(wrong, crc_syndromes(crc, code.dimension)) == 0] if crc else wrong
        counts += len(wrong) + int((~accepted).sum()), len(wrong), len(missed)
    return Sample(weight, trials, *counts.tolist())


def _patterns(count: int, length: int, weight: int, rng: np.random.Generator) -> Sets:
    """Uniform among the sets of that many bits: any bit that is drawn twice is drawn again."""
    if 4 * weight > length:
        return np.argsort(rng.random((count, length)))[:, :weight].astype(np.int32)
    flips = rng.integers(0, length, (count, weight), np.int32)
    while True:
        flips.sort(axis=1)
        repeats = flips[:, 1:] == flips[:, :-1]
        if not repeats.any():
            return flips
        flips[:, 1:][repeats] = rng.integers(0, length, np.count_nonzero(repeats), np.int32)
