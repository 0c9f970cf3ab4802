"""The state machine of a rate 1/n convolutional encoder, and which of its outputs are sent."""

import heapq
from abc import abstractmethod
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property, reduce
from graphlib import CycleError, TopologicalSorter

import numpy as np
from numpy.typing import ArrayLike

from coding.arrays import Bits, Integers, Rows
from coding.checks import CodeError
from coding.code import Code
from coding.polynomials import as_text, gcd, reflect

MAX_CONSTRAINT_LENGTH = 9
MAX_GENERATORS = 8
MAX_PERIOD = 32


def in_d(polynomial: int) -> str:
    """A generator has its newest bit leftmost, so its polynomial in D is its reflection.

    >>> in_d(reflect(0o171, 7))
    '1 + D + D^2 + D^3 + D^6'
    """
    return as_text(polynomial).replace("x", "D")


class Termination(StrEnum):
    """The states in which a frame starts and ends."""

    TAIL = "tail"
    """Both are 0, since K - 1 zeros follow the message."""

    TRUNCATED = "truncated"
    """It starts in 0, and ends wherever the message leaves it."""

    TAIL_BITING = "tail-biting"
    """It starts in the state in which the message will leave it."""


@dataclass(frozen=True)
class Trellis:
    """A branch is the register's K bits, with the input of i steps ago in bit i.

    So it leads from state `branch >> 1` to state `branch % states`, on the input `branch & 1`.
    A step's phase is its column in `puncture`, which has a row per generator and 1 where the
    output is sent.
    """

    constraint_length: int
    generators: tuple[int, ...]
    puncture: tuple[tuple[int, ...], ...]

    def __post_init__(self) -> None:
        self._check_generators()
        self._check_puncture()

    @property
    def memory(self) -> int:
        return self.constraint_length - 1

    @property
    def states(self) -> int:
        return 1 << self.memory

    @property
    def period(self) -> int:
        return len(self.puncture[0])

    @property
    def polynomials(self) -> list[int]:
        return [reflect(generator, self.constraint_length) for generator in self.generators]

    @cached_property
    def outputs(self) -> Bits:
        """By branch and generator."""
        tapped = np.arange(2 * self.states)[:, None] & np.array(self.polynomials)
        return np.asarray(np.bitwise_count(tapped) & 1, np.uint8)

    @cached_property
    def sent(self) -> Bits:
        """By phase and generator."""
        return np.ascontiguousarray(np.array(self.puncture, np.uint8).T)

    @cached_property
    def weights(self) -> Integers:
        """The ones that are sent, by phase and branch."""
        return self.sent.astype(np.int64) @ self.outputs.T

    @cached_property
    def sent_before(self) -> Integers:
        """The bits of a period that are sent before each phase, and last, all of them."""
        return np.concatenate([[0], np.cumsum(self.sent.sum(axis=1))]).astype(np.int64)

    def bits_in(self, steps: Integers) -> Integers:
        """How many bits are sent in that many steps."""
        periods, phase = np.divmod(steps, self.period)
        return np.asarray(periods * self.sent_before[-1] + self.sent_before[phase], np.int64)

    @cached_property
    def free_distance(self) -> int:
        """The least weight of a path that leaves state 0, at any phase, and returns to it."""
        weights, period = self.weights.tolist(), self.period
        heap = sorted((weights[phase][1], 1, (phase + 1) % period) for phase in range(period))
        settled = set()
        while True:
            weight, state, phase = heapq.heappop(heap)
            if state == 0:
                return int(weight)
            if (state, phase) not in settled:
                settled.add((state, phase))
                for branch in (2 * state, 2 * state + 1):
                    further = weight + weights[phase][branch]
                    heapq.heappush(heap, (further, branch % self.states, (phase + 1) % period))

    def _check_generators(self) -> None:
        length, generators = self.constraint_length, self.generators
        if not 2 <= length <= MAX_CONSTRAINT_LENGTH:
            raise CodeError(
                f"The constraint length is from 2 to {MAX_CONSTRAINT_LENGTH}, not {length}."
            )
        if not 2 <= len(generators) <= MAX_GENERATORS:
            raise CodeError(
                f"A code of rate 1/n has n generators, from 2 to {MAX_GENERATORS}, "
                f"not {len(generators)}."
            )
        if min(generators) < 1:
            raise CodeError(
                f"A generator taps at least one bit, so it cannot be {min(generators)}."
            )
        if (widest := max(generators)).bit_length() != length:
            digits = str(widest)
            is_octal = max(digits) < "8" and int(digits, 8).bit_length() == length
            raise CodeError(
                f"The widest generator, {widest:#o}, has {widest.bit_length()} bits, but the "
                "constraint length, which counts the newest bit and those remembered, is "
                f"{length}." + f" If {digits} is octal, write 0o{digits}." * is_octal
            )
        if not any(generator & 1 for generator in generators):
            raise CodeError(
                f"No generator taps the oldest bit, D^{self.memory}, so the constraint length is "
                f"less than {length}. Octal digits are aligned to the right, as in MATLAB."
            )
        if (common := reduce(gcd, self.polynomials)) != 1:
            raise CodeError(
                f"These generators share the factor {in_d(common)}, so the code is catastrophic: "
                "a few bit errors can spoil the rest of a frame. Use generators with no common "
                "factor, such as 7, 5 for constraint length 3 or 171, 133 for 7."
            )

    def _check_puncture(self) -> None:
        if len(self.puncture) != len(self.generators):
            raise CodeError(
                f"A puncturing pattern has a row for each of the {len(self.generators)} "
                f"generators, not {len(self.puncture)}. [101, 110] takes rate 1/2 to 3/4."
            )
        if not 1 <= self.period <= MAX_PERIOD:
            raise CodeError(
                f"A puncturing pattern has from 1 to {MAX_PERIOD} columns, not {self.period}."
            )
        if not (by_phase := self.sent.any(axis=1)).all():
            raise CodeError(
                f"Column {by_phase.argmin() + 1} of the puncturing pattern sends nothing. "
                "Each needs a 1."
            )
        if self.sent.sum() == self.period:
            raise CodeError(
                "This puncturing leaves one bit per message bit, and so no redundancy. Send more."
            )
        if self._has_silent_loop():
            raise CodeError(
                "This puncturing makes the code catastrophic: an endless message that is not "
                "zero is sent as zeros, so a few bit errors can spoil the rest of a frame. Try "
                "the rows in another order, or another pattern."
            )

    def _has_silent_loop(self) -> bool:
        """Whether branches of weight 0 form a cycle, other than by staying in state 0."""
        graph: TopologicalSorter[tuple[int, int]] = TopologicalSorter()
        for phase, branch in np.argwhere(self.weights == 0).tolist():
            if branch:
                graph.add(
                    self._node(branch % self.states, phase + 1), self._node(branch >> 1, phase)
                )
        try:
            graph.prepare()
        except CycleError:
            return True
        return False

    def _node(self, state: int, phase: int) -> tuple[int, int]:
        """State 0 is one node, since waiting in it reaches every phase at no weight."""
        return state, phase % self.period if state else 0


class TrellisCode(Code):
    """A code whose word is one path through a trellis: all that Viterbi's decoder knows of it."""

    trellis: Trellis
    termination: Termination
    tail: int
    """The zeros that follow each message."""

    @abstractmethod
    def steps(self, message_bits: Integers) -> Integers:
        """The length of each frame's path. Inputs past the message are zeros."""

    @abstractmethod
    def for_received(self, words: ArrayLike) -> "TrellisCode":
        """The same code, for frames as long as these words."""

    def check_rows(self, messages: Rows, message_bits: Integers, coded_bits: int) -> None:
        """The kernels do not check their indices."""
        if (
            max(message_bits.tolist(), default=0) > self.dimension  # NumPy's is slow for one frame.
            or 8 * messages.shape[1] < self.dimension
            or coded_bits < self.length
        ):
            raise ValueError(f"These rows are too narrow, or these frames too long, for {self}.")
