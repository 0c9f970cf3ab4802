"""Hard-decision Viterbi decoding: the nearest codeword of a whole frame, exactly."""

from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coding.arrays import Bits, Integers, Rows, Statuses, bytes_for
from coding.code import Decoded, Decoder, WordStatus
from coding.compiled import kernel
from coding.decoders.bounded import BoundedDecoder
from coding.outcomes import Probabilities
from coding.theory.error_events import detection_outcomes, estimated_outcomes
from coding.trellis import Trellis, TrellisCode

Bytes: TypeAlias = NDArray[np.uint8]
Symbols: TypeAlias = NDArray[np.uint16]
"""What arrived in each step: a digit in base 3 per generator, which is 0, 1 or `_UNKNOWN`."""

SEGMENT_STEPS = 1 << 14
"""The most steps whose decisions are held at once: 4 MiB at 256 states."""

_UNKNOWN = 2
# A metric fits in a byte. Any state is 8 steps of 8 bits from the best, so no path from a false
# start survives a handicap of 65, and metrics then stay within 129 of the least. Taking the least
# away every 8 steps keeps them below 129 + 64.
_FALSE_START = 65
_STEPS_PER_RESCALE = 8


class ViterbiDecoder(BoundedDecoder):
    """Rejects a frame whose nearest codeword differs in more than `radius` bits, if one is given.

    Punctured and erased bits count for no path and against none. With a radius of 0 this only
    checks that the word is a codeword, and ignores erasure marks.
    """

    code: TrellisCode

    def __init__(self, code: TrellisCode, radius: int | None) -> None:
        super().__init__(code, radius)
        self.uses_erasures = radius != 0

    @property
    def can_reject(self) -> bool:
        return self.radius is not None and self.radius < self.code.length

    def decode(self, words: ArrayLike) -> Decoded:
        """Decode a frame of any size, or each along the last axis."""
        return Decoder.decode(ViterbiDecoder(self.code.for_received(words), self.radius), words)

    def decode_frames(
        self,
        received: Rows,
        erased: Rows | None,
        message_bits: Integers,
        messages: Rows,
        statuses: Statuses,
    ) -> None:
        self.code.check_rows(messages, message_bits, received)
        marks = erased if self.uses_erasures else None
        distances = self._search(received, marks, message_bits, messages)
        changed = distances > 0
        if marks is not None:
            changed |= marks.any(axis=1) & (message_bits > 0)
        statuses[changed, 0] = WordStatus.CORRECTED
        if self.radius is not None:
            statuses[distances > self.radius, 0] = WordStatus.DETECTED

    def syndrome(self, word: Bits) -> None:
        return None

    def is_ambiguous(self, word: Bits) -> bool:
        """If several paths are nearest, the opposite rule for ties finds another."""
        size = self.code.for_received(word).dimension
        row, sizes = np.packbits(word)[None], np.array([size], np.int64)
        first, last = np.zeros((2, 1, bytes_for(size)), np.uint8)
        (distance,) = self._search(row, None, sizes, first)
        self._search(row, None, sizes, last, tie=1)
        is_accepted = self.radius is None or distance <= self.radius
        return bool(is_accepted) and not np.array_equal(first, last)

    @property
    def sharp_radius(self) -> None:
        """A shorter frame is a shorter word, which the theory of block codes does not follow."""
        return None

    def word_chances(self, p: float) -> Probabilities | None:
        """Exact for detection alone, and otherwise an estimate from the distance spectrum."""
        code = self.code
        if self.radius == 0:
            return detection_outcomes(code.trellis, code.dimension, code.length, p)
        return estimated_outcomes(code.trellis, code.dimension, code.length, self.radius, p)

    def _search(
        self, received: Rows, erased: Rows | None, sizes: Integers, messages: Rows, tie: int = 0
    ) -> Integers:
        """Fill `messages`, and return how far each word lies from its message's codeword."""
        trellis, distances = self.code.trellis, np.zeros(len(received), np.int64)
        marks = received[:0] if erased is None else erased
        shape = trellis.memory, trellis.sent, _costs(trellis)
        _decode(received, marks, sizes, *shape, tie, SEGMENT_STEPS, messages, distances)
        return distances


@lru_cache(maxsize=8)
def _costs(trellis: Trellis) -> Bytes:
    """The distance from each symbol to each branch, by symbol, oldest bit, input and butterfly."""
    costs = np.zeros((1, 2 * trellis.states), np.uint8)
    for output in trellis.outputs.T:
        by_digit = np.stack([output, 1 - output, np.zeros_like(output)])
        costs = (costs[:, None] + by_digit).reshape(-1, len(output))
    return np.ascontiguousarray(costs.reshape(len(costs), 2, -1, 2).swapaxes(2, 3))


@kernel
def _decode(
    received: Rows,
    erased: Rows,
    message_bits: Integers,
    memory: int,
    sent: Bits,
    costs: Bytes,
    tie: int,
    segment_steps: int,
    messages: Rows,
    distances: Integers,
) -> None:
    """A long frame keeps only the metrics at each segment's start, and decides it again later.

    That doubles its time, but bounds its memory without the loss of a truncated traceback.
    """
    if not len(received):
        return
    most_steps, states = int(message_bits.max()) + memory, 1 << memory
    symbols = np.empty(most_steps, np.uint16)
    decisions = np.empty((min(most_steps, segment_steps), states), np.uint8)
    starts = np.empty((most_steps // segment_steps + 2, states), np.uint8)
    starts[0] = _FALSE_START
    starts[0, 0] = 0
    for frame in range(len(received)):
        if not message_bits[frame]:
            continue
        steps = message_bits[frame] + memory
        _read_symbols(received, erased, frame, sent, symbols[:steps])
        last = (steps - 1) // segment_steps
        for segment in range(last + 1):
            part = symbols[segment * segment_steps : min((segment + 1) * segment_steps, steps)]
            taken = _advance(part, costs, tie, starts[segment], starts[segment + 1], decisions)
            distances[frame] += taken
        distances[frame] += starts[last + 1, 0]

        state = 0
        for segment in range(last, -1, -1):
            first = segment * segment_steps
            part = symbols[first : min(first + segment_steps, steps)]
            if segment < last:
                _advance(part, costs, tie, starts[segment], starts[segment + 1], decisions)
            state = _trace_back(decisions[: len(part)], state, first, messages[frame])


@kernel
def _read_symbols(received: Rows, erased: Rows, frame: int, sent: Bits, symbols: Symbols) -> None:
    position = phase = 0
    for step in range(len(symbols)):
        symbol = 0
        for generator in range(sent.shape[1]):
            digit = _UNKNOWN
            if sent[phase, generator]:
                byte, shift = np.uint64(position >> 3), 7 - (position & 7)
                if not (len(erased) and erased[frame, byte] >> shift & 1):
                    digit = received[frame, byte] >> shift & 1
                position += 1
            symbol = 3 * symbol + digit
        symbols[step] = symbol
        phase = phase + 1 if phase + 1 < len(sent) else 0


@kernel
def _advance(
    symbols: Symbols, costs: Bytes, tie: int, start: Bytes, end: Bytes, decisions: Bytes
) -> int:
    """Add, compare and select. Returns what was taken from every metric to keep it small.

    States i and i + half both lead to 2i and 2i + 1. The casts keep the sums in bytes and the
    indices unsigned, which lets LLVM do many such butterflies in one instruction.
    """
    half, taken = np.uint64(len(start) // 2), 0
    old, new = start.copy(), np.empty_like(start)
    for step in range(len(symbols)):
        symbol = symbols[step]
        for i in range(half):
            for bit in (np.uint64(0), np.uint64(1)):
                lower = np.uint8(old[i] + costs[symbol, 0, bit, i])
                upper = np.uint8(old[i + half] + costs[symbol, 1, bit, i])
                new[i + i + bit] = min(lower, upper)
                decisions[step, i + i + bit] = upper < np.uint8(lower + tie)
        least = np.uint8(0)
        if step % _STEPS_PER_RESCALE == 0:
            least = new[0]
            for state in range(len(new)):
                least = min(least, new[state])
            taken += least
        for state in range(len(new)):
            old[state] = new[state] - least
    for state in range(len(old)):
        end[state] = old[state]
    return taken


@kernel
def _trace_back(decisions: Bytes, state: int, first_step: int, message: Bytes) -> int:
    """From the state after these steps to the one before them, setting the inputs that were 1."""
    half = decisions.shape[1] // 2
    for step in range(len(decisions) - 1, -1, -1):
        position = first_step + step
        if position >> 3 < len(message):  # The tail's zeros may lie past the row's end.
            message[np.uint64(position >> 3)] |= (state & 1) << (7 - (position & 7))
        state = state >> 1 | half * decisions[step, np.uint64(state)]
    return state
