"""Convolutional codes of rate 1/n, punctured or not, and terminated in each frame."""

from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from coding.arrays import Bits, Integers, Rows
from coding.checks import CodeError, is_whole
from coding.code import Code, Correct
from coding.codes.trellis_encoder import TrellisEncoder
from coding.decoders.radius import asked_radius
from coding.decoders.viterbi import ViterbiDecoder
from coding.layout import scattered
from coding.theory.error_events import SpectrumTerm, distance_spectrum
from coding.theory.frame_distances import frame_distances
from coding.trellis import Termination, Trellis, TrellisCode, in_d

DEFAULT_MESSAGE_BITS = 256


class ConvolutionalCode(TrellisCode):
    """A word is a frame: its message and, by default, a tail of zeros that ends it in state 0.

    `length` and `dimension` are those of a full frame, which `for_frames` sets. `encode` and a
    decoder's `decode` take any size.
    """

    def __init__(
        self, trellis: Trellis, message_bits: int, termination: Termination = Termination.TAIL
    ) -> None:
        if not is_whole(message_bits) or message_bits < 1:
            raise CodeError(f"A frame has 1 message bit or more, not {message_bits!r}.")
        self.trellis, self.termination, self.dimension = trellis, termination, int(message_bits)
        self.tail = trellis.memory if termination == Termination.TAIL else 0
        self._tail_steps = np.array(self.tail, np.int64)  # NumPy takes longer to add an int.
        self.length = self._bits_of(self.dimension)

    @property
    def name(self) -> str:
        generators = ",".join(f"{generator:o}" for generator in self.trellis.generators)
        name = f"convolutional ({generators}), K = {self.trellis.constraint_length}"
        name += "" if self.trellis.sent.all() else f", rate {self.rate}"
        return name if self.tail else f"{name}, {self.termination}"

    @property
    def rate(self) -> Fraction:
        """Without the tail."""
        return Fraction(self.trellis.period, int(self.trellis.sent.sum()))

    @property
    def free_distance(self) -> int:
        return self.trellis.free_distance

    @property
    def spectrum(self) -> tuple[SpectrumTerm, ...]:
        """The lightest error events, summed over the steps of a puncturing period."""
        return distance_spectrum(self.trellis)

    @property
    def designed_distance(self) -> int:
        return self.free_distance if self.tail else self.minimum_distance

    @cached_property
    def minimum_distance(self) -> int:
        """With a tail the free distance, unless a frame is too short for the lightest event."""
        steps = self.steps(np.array([self.dimension], np.int64))
        return int(frame_distances(self.trellis, self.termination, steps)[0])

    def facts(self) -> dict[str, str | int]:
        return {
            "constraint_length": self.trellis.constraint_length,
            "polynomials": ", ".join(map(in_d, self.trellis.polynomials)),
            "free_distance": self.free_distance,
            "termination": self.termination.value,
        }

    def for_frames(self, message_bits: int) -> "ConvolutionalCode":
        if message_bits == self.dimension:
            return self
        code = ConvolutionalCode(self.trellis, message_bits, self.termination)
        if (steps := code.steps(np.array([message_bits], np.int64))[0]) > message_bits + self.tail:
            raise CodeError(
                f"With {self}, two messages of {message_bits} bit{'s' * (message_bits > 1)} would "
                f"share a codeword. The next size that works is {steps}."
            )
        return code

    def for_words(self, coded_bits: int) -> "ConvolutionalCode":
        """The same code, for the frames that have this many bits once encoded."""
        trellis = self.trellis
        periods, rest = divmod(coded_bits, int(trellis.sent_before[-1]))
        steps = periods * trellis.period + int(np.searchsorted(trellis.sent_before, rest))
        size = max(1, steps - self.tail)
        if (length := self._bits_of(size)) == coded_bits:
            return self.for_frames(size)
        nearest = f"The shortest has {length}"
        if size > 1:
            nearest = f"The nearest have {self._bits_of(size - 1)} and {length}"
        tail = f", with the tail of {self.tail} zeros that follows each message" * bool(self.tail)
        raise CodeError(
            f"No word of {self} has {coded_bits} bit{'s' * (coded_bits != 1)}. {nearest}{tail}."
        )

    def for_received(self, words: ArrayLike) -> "ConvolutionalCode":
        return self.for_words(self._bits_in(words, "word"))

    def steps(self, message_bits: Integers) -> Integers:
        """Punctured tail-biting words of some sizes are not distinct.

        A short frame of such a size is padded to the next. Whole puncturing periods always serve.
        """
        if self.tail:
            return message_bits + self._tail_steps
        steps = message_bits
        while (padded := frame_distances(self.trellis, self.termination, steps) == 0).any():
            steps = steps + padded
        return steps

    def coded_bits(self, message_bits: Integers) -> Integers:
        """An empty frame has no word, and so no tail."""
        return np.asarray(self.trellis.bits_in(self.steps(message_bits)) * (message_bits > 0))

    def _bits_of(self, message_bits: int) -> int:
        return int(self.trellis.bits_in(np.array([message_bits + self.tail], np.int64))[0])

    def sending_order(self) -> Integers:
        """A bit of each step, from the generators in turn; then a second of each, and so on.

        Each round is spread with no period, since a periodic pattern may be catastrophic.
        """
        trellis = self.trellis
        steps, generators = self.dimension + self.tail, len(trellis.generators)
        step, generator = np.nonzero(np.resize(trellis.sent, (steps, generators)))
        in_turn = np.lexsort(((generator - step) % generators, step))
        rounds = np.arange(self.length) - np.searchsorted(step, step)
        return in_turn[np.lexsort((scattered(step), rounds))]

    def encode(self, messages: ArrayLike) -> Bits:
        """The codeword of a message of any length, or of each along the last axis."""
        return Code.encode(self.for_frames(self._bits_in(messages, "message")), messages)

    def _bits_in(self, words: ArrayLike, what: str) -> int:
        """The length of a user's words. `what` names one."""
        try:
            shape = np.shape(words)
        except ValueError:
            raise CodeError(f"These {what}s differ in length. Give one at a time.") from None
        if not shape or not shape[-1]:
            raise CodeError(f"A {what} of {self} is an array of numbers, each 0 or 1.")
        return int(shape[-1])

    def encode_frames(self, messages: Rows, message_bits: Integers, coded: Rows) -> None:
        self.check_rows(messages, message_bits, 8 * coded.shape[1])
        self._encoder.encode(messages, message_bits, self.steps(message_bits), coded)

    @cached_property
    def _encoder(self) -> TrellisEncoder:
        return TrellisEncoder(self.trellis, self.termination == Termination.TAIL_BITING)

    def decoder(self, correct: Correct = None) -> ViterbiDecoder:
        """By default it takes the nearest codeword however far, and leaves detection to a CRC."""
        return ViterbiDecoder(self, asked_radius(correct))


def convolutional(
    constraint_length: int,
    generators: Iterable[int],
    *,
    puncture: ArrayLike | None = None,
    termination: str = Termination.TAIL,
) -> ConvolutionalCode:
    """Generators have the newest bit leftmost, as in MATLAB. `puncture` has a row for each.

    A flat `puncture` is MATLAB's too: an entry for each output bit, in the order sent.
    `termination` is tail, truncated or tail-biting.

    >>> code = convolutional(3, [0o7, 0o5])
    >>> word = code.encode([1, 0, 1, 1])
    >>> print(word, code.free_distance)
    [1 1 1 0 0 0 0 1 0 1 1 1] 5
    >>> word[[1, 6]] ^= 1
    >>> print(code.decoder().decode(word).message)
    [1 0 1 1]
    """
    if not is_whole(constraint_length):
        raise CodeError(f"The constraint length is a whole number, not {constraint_length!r}.")
    taps = list(generators) if isinstance(generators, Iterable) else []
    if not taps or not all(map(is_whole, taps)):
        raise CodeError("The generators are a list of integers, such as [0o171, 0o133].")
    rows = ((1,),) * len(taps) if puncture is None else _pattern(puncture, len(taps))
    trellis = Trellis(int(constraint_length), tuple(map(int, taps)), rows)
    ending = _checked_termination(termination, trellis)
    code = ConvolutionalCode(trellis, DEFAULT_MESSAGE_BITS, ending)
    return code.for_frames(int(code.steps(np.array([code.dimension], np.int64))[0]) - code.tail)


def _checked_termination(termination: str, trellis: Trellis) -> Termination:
    if termination not in list(Termination):
        raise CodeError(f"termination is tail, truncated or tail-biting, not {termination!r}.")
    if termination == Termination.TRUNCATED and not (newest := trellis.weights[:, 1]).all():
        raise CodeError(
            f"Column {newest.argmin() + 1} of the puncturing pattern sends no output that taps the "
            "newest bit, so a truncated frame could lose its last bit. Use termination: tail."
        )
    return Termination(termination)


def _pattern(puncture: ArrayLike, generators: int) -> tuple[tuple[int, ...], ...]:
    rows = np.asarray(puncture, object)
    if rows.ndim == 1 and all(map(np.isscalar, rows)):
        if len(rows) % generators:
            raise CodeError(
                f"A flat puncturing vector has {generators} entries for each step, one per "
                f"generator, so it cannot have {len(rows)}. 110110 takes rate 1/2 to 3/4."
            )
        rows = rows.reshape(-1, generators).T
    if rows.ndim != 2 or not all(np.isscalar(bit) and bit in (0, 1) for bit in rows.flat):
        raise CodeError(
            "A puncturing pattern has a row of 0s and 1s per generator, all equally long, "
            "such as [[1, 0, 1], [1, 1, 0]]."
        )
    return tuple(tuple(map(int, row)) for row in rows)
