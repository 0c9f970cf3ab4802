"""The search for the likeliest path through a trellis. Importing this imports Numba."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from coding.arrays import Flags, Integers, Rows, Statuses
from coding.code import WordStatus
from coding.compiled import kernel
from coding.decoders.add_compare_select import FALSE_START, add_compare_select
from coding.lanes import count_ones
from coding.likelihoods import Likelihoods

Metrics: TypeAlias = NDArray[np.int16]
Decisions: TypeAlias = NDArray[np.uint64]

_ANY_STATE = -1
_SIGNS = (1 - 2 * np.unpackbits(np.arange(256, dtype=np.uint8)).astype(np.int8)).view(np.uint64)
_KNOWN = (np.unpackbits(np.arange(256, dtype=np.uint8)) - np.uint8(1)).view(np.uint64)


@kernel
def unit_likelihoods(received: Rows, erased: Rows, eights: NDArray[np.uint64]) -> None:
    """Hard decisions as 1 and -1, and erasures as 0, eight at a time. `erased` may have no rows."""
    for frame in range(len(received)):
        for byte in range(received.shape[1]):
            known = _KNOWN[erased[frame, byte] if len(erased) else 0]
            eights[frame, byte] = _SIGNS[received[frame, byte]] & known


@kernel
def search(
    likelihoods: Likelihoods,
    frame_steps: Integers,
    outputs: Metrics,
    ends_step: Flags,
    sent_before: Integers,
    tail: int,
    is_circular: bool,
    segment_steps: int,
    tie: int,
    messages: Rows,
    statuses: Statuses,
    discrepancies: Integers,
) -> None:
    """A discrepancy sums how sure the bits were that the path contradicts.

    A long frame keeps only the metrics at each segment's start, and decides it again later. That
    doubles its time, but bounds its memory without the loss of a truncated traceback. A segment
    is a whole number of puncturing periods.
    """
    states, period, most_steps = 2 * outputs.shape[2], len(sent_before) - 1, 1
    for steps in frame_steps:
        most_steps = max(most_steps, steps)
    segment_bits = segment_steps // period * sent_before[period]
    decisions = np.empty((min(most_steps, segment_steps), (states + 63) // 64), np.uint64)
    starts = np.empty((most_steps // segment_steps + 2, states), np.int16)
    bounds = np.empty(states, np.int64)
    for frame in range(len(likelihoods)):
        word, steps = likelihoods[frame], frame_steps[frame]
        if steps == tail:  # It never arrived.
            continue
        last = (steps - 1) // segment_steps
        ends = starts[last + 1]

        # A circular path is no better than the best path to its last state from any first one.
        # So after one pass from all states, try the one of least bound, whose bound is then its
        # metric, until the one just tried is the best.
        start = np.int64(_ANY_STATE if is_circular else 0)
        while True:
            for state in range(states):
                starts[0, state] = 0 if start in (state, _ANY_STATE) else FALSE_START
            taken = 0
            for segment in range(last + 1):
                for state in range(states):
                    starts[segment + 1, state] = starts[segment, state]
                part = word[segment * segment_bits :]
                rows = decisions[: steps - segment * segment_steps]
                taken += _advance(starts[segment + 1], part, outputs, ends_step, rows, tie)
            end = np.int64(0)
            for state in range(1 if tail else states):
                if not is_circular or start in (state, _ANY_STATE):
                    bounds[state] = taken + ends[state]
                if bounds[state] < bounds[end] + tie:
                    end = np.int64(state)
            if not is_circular or start == end:
                break
            start = end

        bits = steps // period * sent_before[period] + sent_before[steps % period]
        least, is_whole = _survey(word[:bits])
        discrepancies[frame] = bounds[end] - least
        if discrepancies[frame] or not is_whole:
            statuses[frame, 0] = WordStatus.CORRECTED

        for segment in range(last, -1, -1):
            part = word[segment * segment_bits :]
            rows = decisions[: steps - segment * segment_steps]
            if segment < last:
                _advance(starts[segment], part, outputs, ends_step, rows, tie)
            end = _trace_back(rows, states, end, segment * segment_steps, messages[frame])


@kernel
def _survey(word: Likelihoods) -> tuple[int, bool]:
    """The metric of the signs themselves, and whether no bit is unknown. Narrow sums vectorise."""
    least, has_zero = np.int32(0), False
    for bit in range(len(word)):
        least = np.int32(least + min(word[bit], np.int8(0)))
        has_zero |= word[bit] == 0
    return int(least), not has_zero


@kernel
def _advance(
    metrics: Metrics,
    word: Likelihoods,
    outputs: Metrics,
    ends_step: Flags,
    decisions: Decisions,
    tie: int,
) -> int:
    """A function of its own, so that its loops are compiled once."""
    taken: int = add_compare_select(metrics, word, outputs, ends_step, decisions, tie)
    return taken


@kernel
def _trace_back(
    decisions: Decisions, states: int, end: np.int64, first_step: int, message: Rows
) -> np.int64:
    """From the state after these steps to the one before them, setting the inputs that were 1."""
    u = np.uint64
    state, oldest, byte = u(end), u(count_ones(u(states - 1)) - 1), u(0)
    for step in range(len(decisions) - 1, -1, -1):
        position = u(first_step + step)
        byte |= (state & u(1)) << (~position & u(7))
        if not (position & u(7) and step):
            if byte:  # The tail's zeros may lie past the row's end.
                message[position >> u(3)] |= byte
            byte = u(0)
        # Where a row is one number, loading it need not wait for the state.
        row = decisions[u(step), 0] if states <= 64 else decisions[u(step), state >> u(6)]
        state = state >> u(1) | (row >> (state & u(63)) & u(1)) << oldest
    return np.int64(state)
