"""A convolutional code's error events: paths that leave the one sent and later rejoin it."""

import math
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coding.outcomes import Probabilities
from coding.theory.binomial import at_most, clean_and_hit, more_than
from coding.trellis import Termination, Trellis

_WEIGHTS_COUNTED = 10
_WEIGHTS_SUMMED = 3
"""Heavier events mostly win where a lighter one does too, and make the union bound diverge."""


class SpectrumTerm(NamedTuple):
    """How many error events have this weight, and how many message bits they spoil in all."""

    weight: int
    events: int
    bit_errors: int


@lru_cache(maxsize=32)
def distance_spectrum(trellis: Trellis) -> tuple[SpectrumTerm, ...]:
    """The events of the ten weights from the free distance up that start in one period.

    >>> distance_spectrum(Trellis(3, (0o7, 0o5), ((1,), (1,))))[1]
    SpectrumTerm(weight=6, events=2, bit_errors=4)
    """
    limit, states = trellis.free_distance + _WEIGHTS_COUNTED, trellis.states
    # By state and weight: the paths under way, and the ones in their inputs.
    paths = np.zeros((2, states, limit))
    ended = np.zeros((2, limit))
    step = 0
    # This ends, since in a code that is not catastrophic every loop gains weight.
    while step < trellis.period or paths.any():
        by_branch = paths.repeat(2, axis=1)
        by_branch[0, 1, 0] = step < trellis.period
        by_branch[1, 1::2] += by_branch[0, 1::2]
        weights, heavier = trellis.weights[step % trellis.period], np.zeros_like(by_branch)
        for weight in range(weights.max() + 1):
            chosen = weights == weight
            heavier[:, chosen, weight:] = by_branch[:, chosen, : limit - weight]
        paths = heavier[:, :states] + heavier[:, states:]
        ended += paths[:, 0]
        paths[:, 0] = 0
        step += 1
    return tuple(
        SpectrumTerm(weight, int(events), int(bit_errors))
        for weight, (events, bit_errors) in enumerate(ended.T)
        if events
    )


@lru_cache(maxsize=256)
def detection_outcomes(
    trellis: Trellis, termination: Termination, step_count: int, length: int, p: float
) -> Probabilities:
    """Exactly: errors pass a check if they are a codeword, so sum the probability of every path."""
    periods, rest = divmod(step_count, trellis.period)
    steps = [_step_probabilities(trellis, phase, p) for phase in range(trellis.period)]
    whole_periods = np.linalg.matrix_power(reduce(np.matmul, steps), periods)
    paths = reduce(np.matmul, steps[:rest], whole_periods)
    undetected = float(paths[-1, 0])
    if termination == Termination.TRUNCATED:
        undetected += float(paths[-1, 1:-1].sum())
    elif termination == Termination.TAIL_BITING:
        undetected += float(paths.diagonal()[1:-1].sum())
    clean, hit = clean_and_hit(length, p)
    return Probabilities(clean, 0.0, max(0.0, hit - undetected), undetected, 0.0)


def _step_probabilities(trellis: Trellis, phase: int, p: float) -> NDArray[np.float64]:
    """From state to state. One more, the last, stands for state 0 before any bit is flipped."""
    weights, states = trellis.weights[phase], trellis.states
    probabilities = p**weights * (1 - p) ** (int(trellis.sent[phase].sum()) - weights)
    matrix, branches = np.zeros((states + 1, states + 1)), np.arange(2 * states)
    matrix[branches >> 1, branches % states] = probabilities
    matrix[-1, -1], matrix[-1, 1] = probabilities[:2]
    return matrix


@lru_cache(maxsize=256)
def estimated_outcomes(
    trellis: Trellis, message_bits: int, length: int, radius: int | None, p: float
) -> Probabilities | None:
    """Viterbi's outcomes, from the union bound's first terms for each message bit.

    An event of weight d wins if more than half of its bits are flipped, and every other tie.
    Events are taken to be independent, so that the probabilities stay below 1. The result is None
    from p = 1/2 up, where the lightest events are no longer the likeliest.
    """
    clean, hit = clean_and_hit(length, p)
    if not hit:
        return Probabilities(1.0, 0.0, 0.0, 0.0, 0.0)
    radius = length if radius is None else min(radius, length)
    if p >= 0.5:
        return None
    # The expected wins that are accepted, among frames with up to `radius` flips and with more.
    near = far = unnoticed = 0.0
    for weight, events, _ in distance_spectrum(trellis):
        if weight > length or weight >= trellis.free_distance + _WEIGHTS_SUMMED:
            break
        count, others = events * message_bits / trellis.period, length - weight
        unnoticed += count * p**weight * (1 - p) ** others
        for flips, probability in _wins(weight, p).items():
            within = at_most(radius - flips, others, p)
            near += count * probability * within
            if radius < length:
                far += count * probability * (at_most(radius - weight + flips, others, p) - within)

    many = more_than(radius, length, p)
    few = hit - many if many < hit / 2 else max(0.0, at_most(radius, length, p) - clean)
    corrected, wrong_near = _split(few, near)
    detected, wrong_far = _split(many, far)
    undetected = wrong_near + wrong_far
    miscorrected = max(0.0, undetected - unnoticed)
    return Probabilities(clean, corrected, detected, undetected, miscorrected, exact=False)


def _wins(weight: int, p: float) -> dict[int, float]:
    """The probability that an event beats the path sent, by how many of its bits are flipped."""
    return {
        flips: math.comb(weight, flips)
        * p**flips
        * (1 - p) ** (weight - flips)
        / (2 if 2 * flips == weight else 1)
        for flips in range((weight + 1) // 2, weight + 1)
    }


def _split(share: float, wins: float) -> tuple[float, float]:
    """A share of all frames, into those with no winning event and those with some."""
    per_frame = wins / share if share else 0.0
    return share * math.exp(-per_frame), -share * math.expm1(-per_frame)
