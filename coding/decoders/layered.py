"""Iterative decoding of LDPC codes, from likelihoods, hard decisions or erasures."""

from functools import cached_property

import numpy as np

from coding.arrays import Bits, Flags, Integers, Rows, Statuses
from coding.code import Code
from coding.decoders.layered_schedule import Schedule, schedule_of
from coding.decoders.soft import LikelihoodDecoder, judge_words
from coding.likelihoods import Likelihoods
from coding.matrices import binary_word
from coding.sparse.tanner import TannerGraph


class LayeredDecoder(LikelihoodDecoder):
    """Passes messages until every check holds and no bit is unknown, or detects the word.

    With a `radius`, it also detects a word in which it would change more bits than that.
    """

    def __init__(
        self,
        code: Code,
        graph: TannerGraph,
        message_positions: Integers,
        iterations: int,
        radius: int | None,
    ) -> None:
        self.code, self.radius = code, radius
        self.uses_likelihoods = radius != 0
        self._graph, self._iterations = graph, 0 if radius == 0 else iterations
        if self.uses_likelihoods:
            self.soft_method = f"layered offset min-sum, up to {iterations} iterations"
        is_first = message_positions[-1] == code.dimension - 1
        self._message = slice(code.dimension) if is_first else message_positions

    @property
    def can_reject(self) -> bool:
        return True

    @property
    def can_correct(self) -> bool:
        return self.radius != 0

    @property
    def sharp_radius(self) -> int | None:
        return 0 if self.radius == 0 else None

    def decode_likelihoods(
        self, likelihoods: Likelihoods, message_bits: Integers, messages: Rows, statuses: Statuses
    ) -> None:
        length, dimension = self.code.length, self.code.dimension
        counts = -(-message_bits // dimension)
        most = int(counts.max(initial=0))
        if len(likelihoods) < len(counts) or likelihoods.shape[1] < most * length:
            raise ValueError("A row is too narrow for its frame's words.")
        is_word = np.arange(most) < counts[:, np.newaxis]
        beliefs, verdicts = self._propagate(likelihoods, is_word)
        statuses[:, :most][is_word] = verdicts
        ones = beliefs < 0
        if self.radius:
            decided = ones.view(np.uint8)
            judge_words(likelihoods, decided, counts * length, length, self.radius, statuses)
        bits = ones[:, : most * length].reshape(*is_word.shape, length)[:, :, self._message]
        bits[~is_word] = False
        packed = np.packbits(bits.reshape(len(bits), most * dimension), axis=1)
        messages[:, : packed.shape[1]] = packed

    def syndrome(self, word: Bits) -> Bits:
        graph = self._graph
        ones = graph.checks[binary_word(word, self.code)[graph.bits] == 1]
        return (np.bincount(ones, minlength=graph.height) & 1).astype(np.uint8)

    def word_chances(self, p: float) -> None:
        """No formula tells where message passing ends."""

    def _propagate(self, likelihoods: Likelihoods, is_word: Flags) -> tuple[Likelihoods, Statuses]:
        from coding.decoders.layered_kernels import decode_words
        from coding.vectors import LANES

        length, (frames, places) = self.code.length, np.nonzero(is_word)
        starts = frames * likelihoods.shape[1] + places * length
        beliefs = np.concatenate([likelihoods.ravel(), np.zeros(LANES, np.int8)])
        statuses = np.empty(len(starts), np.uint8)
        decode_words(self._schedule, self._iterations, length, beliefs, starts, statuses)
        return beliefs[:-LANES].reshape(likelihoods.shape), statuses

    @cached_property
    def _schedule(self) -> Schedule:
        from coding.vectors import LANES

        return schedule_of(self._graph, LANES)
