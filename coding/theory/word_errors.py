"""Which message bits a decoder gets wrong, found by giving it every error pattern."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from coding.arrays import Integers, Rows, bytes_for
from coding.code import Decoder, WordStatus
from coding.outcomes import Probabilities
from coding.theory.binomial import Distribution

MAX_LENGTH = 20
"""The longest word whose error patterns are all tried."""
_SHORT = 16


@dataclass(frozen=True)
class WordErrors:
    """A word's probabilities, by the error left in its message (first bit most significant).

    `unchanged` and `changed` hold the words that were hit and accepted, by whether the decoder
    changed a bit. With `clean` and `detected` they sum to 1.
    """

    clean: float
    detected: float
    unchanged: Distribution
    changed: Distribution
    exact: bool

    @property
    def bits(self) -> int:
        return len(self.changed).bit_length() - 1

    def first(self, bits: int) -> "WordErrors":
        """The same word, if only its first message bits matter and the rest are padding."""
        unchanged = self.unchanged.reshape(1 << bits, -1).sum(axis=1)
        changed = self.changed.reshape(1 << bits, -1).sum(axis=1)
        return WordErrors(self.clean, self.detected, unchanged, changed, self.exact)

    def outcomes(self) -> Probabilities:
        miscorrected = float(self.changed[1:].sum())
        return Probabilities(
            clean=self.clean,
            corrected=float(self.unchanged[0] + self.changed[0]),
            detected=self.detected,
            undetected=float(self.unchanged[1:].sum()) + miscorrected,
            miscorrected=miscorrected,
            exact=self.exact,
        )


def word_errors(decoder: Decoder, p: float, padding: int = 0) -> WordErrors | None:
    """A word's errors on a BSC, or None if it is longer than `MAX_LENGTH`.

    Where they depend on the message, as in a nonlinear code, this is the mean over the messages
    that end in `padding` zeros, or over a few of them, and not exact.
    """
    length, dimension = decoder.code.length, decoder.code.dimension
    if length > MAX_LENGTH:
        return None
    flips = np.arange(length + 1)
    by_weight = p**flips * (1 - p) ** (length - flips)
    probabilities = by_weight[np.bitwise_count(np.arange(1, 1 << length))]
    responses = (_short_responses if length <= _SHORT else _long_responses)(decoder, padding)
    table = sum(
        np.bincount(response, probabilities, len(WordStatus) << dimension) for response in responses
    ) / len(responses)
    by_status = np.reshape(table, (len(WordStatus), -1))
    return WordErrors(
        clean=float(by_weight[0]),
        detected=float(by_status[WordStatus.DETECTED].sum()),
        unchanged=by_status[WordStatus.VALID],
        changed=by_status[WordStatus.CORRECTED],
        exact=len(responses) == 1,
    )


def _responses(decoder: Decoder, padding: int) -> list[Integers]:
    """For each nonzero error pattern, the status and the message error, as status * 2^k + error.

    There is one such table if every message tried gives the same, and else one per message.
    """
    code = decoder.code
    every_word = np.arange(1 << code.length)
    sizes = np.full(len(every_word), code.dimension, np.int64)
    decoded = np.zeros((len(every_word), bytes_for(code.dimension)), np.uint8)
    statuses = np.zeros((len(every_word), 1), np.uint8)
    decoder.decode_frames(_pack(every_word, code.length), None, sizes, decoded, statuses)
    results = _unpack(decoded, code.dimension)
    results[statuses[:, 0] == WordStatus.DETECTED] = 0
    results |= statuses[:, 0].astype(np.int64) << code.dimension

    # As many messages as about a million look-ups allow, which for a small code is all of them.
    possible = 1 << (code.dimension - padding)
    count = min(possible, max(3, 1 << (MAX_LENGTH - code.length)))
    messages = np.linspace(0, possible - 1, count).round().astype(np.int64) << padding
    coded = np.zeros((count, bytes_for(code.length)), np.uint8)
    code.encode_frames(_pack(messages, code.dimension), sizes[:count], coded)

    responses = []
    for message, codeword in zip(messages, _unpack(coded, code.length), strict=True):
        result = results[every_word[1:] ^ codeword]
        rejected = result >> code.dimension == WordStatus.DETECTED
        responses.append(np.where(rejected, result, result ^ message))
    alike = all(np.array_equal(response, responses[0]) for response in responses[1:])
    return responses[:1] if alike else responses


# A table doubles with each bit of the word, up to 8 MiB.
_short_responses = lru_cache(maxsize=64)(_responses)
_long_responses = lru_cache(maxsize=8)(_responses)


def _pack(words: Integers, bits: int) -> Rows:
    aligned = (words << (32 - bits)).astype(">u4")
    return np.ascontiguousarray(aligned.view(np.uint8).reshape(-1, 4)[:, : bytes_for(bits)])


def _unpack(rows: Rows, bits: int) -> Integers:
    words = np.zeros(len(rows), np.int64)
    for column in rows.T:
        words = words << 8 | column
    return words >> (-bits % 8)
