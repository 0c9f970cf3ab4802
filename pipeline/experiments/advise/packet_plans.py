"""The best code across frames for one framing."""

import math
from functools import lru_cache

import numpy as np

from coding.arrays import Integers
from coding.packet_code import MAX_FRAMES
from coding.theory.error_counts import Matrix
from pipeline.experiments.advise.designs import Design, Plan
from pipeline.experiments.advise.framed_link import MOST_LOAD, UNPROVABLE_S, FramedLink
from pipeline.experiments.advise.goals import LATE

_STEP = math.log(1.015)  # Probabilities are rounded up to its powers, to share their tables.
_REPAIR_BIT_S = 0.05e-9  # for each repair frame of the block
_LENGTHS = np.arange(MAX_FRAMES + 1)


def plan_packet_fec(framed: FramedLink) -> Plan:
    if own := framed.space.base.packet_fec if framed.space.is_fixed("packet_fec") else None:
        return _plan(framed, own.k, own.n)
    # Enough repair frames for the failures that are likely, or for the most that are shown.
    failures = {_rounded(each) for each in (framed.failure, framed.most_failure) if each < 1}
    # What may be dropped depends a little on the block, so the first choice is a guess.
    plans = [_plan(framed, 8, 10)]
    for failure in 2 * sorted(failures):
        like = min(plans[1:] or plans, key=lambda plan: plan.rank)
        plans.append(_plan(framed, *_best_block(framed, _table(framed, failure), like)))
    return min(plans, key=lambda plan: plan.rank)


def _table(framed: FramedLink, failure: float) -> Matrix:
    return _dropped(failure, _rounded(framed.again(1, failure) / (1 + 1e-9)))


def _best_block(framed: FramedLink, table: Matrix, like: Plan) -> tuple[int, int]:
    assert like.design.block
    goal, n = framed.goal, _LENGTHS[2:]
    wrong = _wrong(framed, *like.design.block)
    allowed = goal.most_dropped(*wrong, like.frames / like.cluster)
    k = np.maximum(1, n - np.maximum(1, (table[2:] > allowed).sum(axis=1)))
    excess = np.maximum(1, table[n, n - k] / allowed)
    if limit_s := goal.limits.latency_s:
        late = _late_share(framed, like.frames, k, n)
        waits_s = _waits_s(framed, k, n, late) + _queue_s(framed, *like.design.block, LATE / 2)
        excess = np.maximum(excess, (framed.first_s + waits_s) * goal.time_margin / limit_s)
    # A longer block must gain a little, or it only adds latency.
    best = np.lexsort((-k / n * (1 - 2e-5 * n), excess))[0]
    return int(k[best]), int(n[best])


def _plan(framed: FramedLink, k: int, n: int) -> Plan:
    cost_s = n / k * framed.transmission_s + (n - k) * framed.framing.payload_bits * _REPAIR_BIT_S
    frames = framed.affordable(cost_s, k / n, k)
    likely, most = (
        float(_table(framed, _rounded(each))[n, n - k]) if each < 1 else math.inf
        for each in (framed.failure, framed.most_failure)
    )
    block = np.array([k]), np.array([n])
    late = _late_share(framed, frames, *block)
    waits_s = float(_waits_s(framed, *block, late)[0]) + _queue_s(framed, k, n, float(late[0]))
    most_s = math.inf if framed.space.rate else framed.first_s + (n - 1) * framed.slot_s
    return framed.plan(
        Design(framed.framing, block=(k, n)),
        frames_per_slot=k / n,
        dropped=(likely, most),
        wrong=_wrong(framed, k, n),
        latency_s=(framed.first_s + waits_s, most_s),
        cluster=max(framed.cluster, min(k, n - k + 1)),
        frames=frames,
        frame_cost_s=cost_s,
    )


def _wrong(framed: FramedLink, k: int, n: int) -> tuple[float, float]:
    """A wrong frame spoils those that are recovered from it. With bursts, take its whole block."""
    spread = 1 + k * framed.again(1)
    if not framed.space.chain:
        return framed.missed * spread, framed.most_missed * spread
    has_formula = framed.framing.crc and framed.framing.radius is not None
    most = framed.most_missed if has_formula else framed.rates.most_failed
    return framed.missed * spread, n * most


def _late_share(framed: FramedLink, frames: int, k: Integers, n: Integers) -> Matrix:
    goal = framed.goal
    if framed.has_bounds and not (framed.space.rate or framed.space.chain):
        return np.full(len(k), 0.9 * LATE / goal.late_margin)
    held_up = k * np.maximum(framed.cluster, np.minimum(k, n - k + 1))
    return np.array([goal.late_share(frames / each) for each in held_up.tolist()])


def _waits_s(framed: FramedLink, k: Integers, n: Integers, late: Matrix) -> Matrix:
    """A frame at or behind a gap waits for the kth arrival, so the first ones wait longest."""
    failure, lasting = max(framed.failure, 1e-30), 1 / (1 - framed.again(1))
    spared = np.sqrt(2 * k * late * lasting / failure)  # places at which few are behind a gap
    repairs = np.minimum(n - k, 1.5 * n * failure + 2 * lasting - 1)
    frames = np.maximum(0, k - 1 - np.floor(spared))
    step_s = framed.slot_s
    if rate := framed.space.rate:
        step_s = max(step_s, 1 / rate)
        frames = frames + (0 if framed.space.is_periodic else 2 * np.sqrt(frames))
    waits_s = np.where(spared < k, frames * step_s + np.ceil(repairs) * framed.slot_s, 0)
    at_most_s = UNPROVABLE_S if rate else (n - 1) * framed.slot_s
    return np.where(late > 0, np.minimum(waits_s, at_most_s), at_most_s)


def _queue_s(framed: FramedLink, k: int, n: int, late: float) -> float:
    """Also behind the repair frames."""
    if not (rate := framed.space.rate):
        return 0.0
    capacity = max(k / n / framed.slot_s, rate / MOST_LOAD)
    return framed.queue_s(capacity, late) / 2 + (n - k) * framed.slot_s


def _rounded(probability: float) -> float:
    return min(1 - 1e-9, math.exp(math.ceil(math.log(max(probability, 1e-15)) / _STEP) * _STEP))


@lru_cache(maxsize=64)
def _dropped(failure: float, again: float) -> Matrix:
    """By n and n - k, the share of a block's frames that are erased, and too many to recover."""
    anew = min(1.0, failure * (1 - again) / (1 - failure))
    by_count = np.zeros((MAX_FRAMES + 1, MAX_FRAMES + 2))
    kept, erased = np.outer([1 - failure, failure], np.eye(1, MAX_FRAMES + 2))
    for n in range(1, MAX_FRAMES + 1):
        fails = kept * anew + erased * again
        kept = kept * (1 - anew) + erased * (1 - again)
        erased[0], erased[1:] = 0, fails[:-1]
        by_count[n] = kept + erased
    shares = by_count * np.arange(MAX_FRAMES + 2) / np.maximum(_LENGTHS, 1)[:, np.newaxis]
    return np.cumsum(shares[:, :0:-1], axis=1)[:, ::-1]
