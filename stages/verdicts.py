"""The outcome of every word and transmission. Only this module compares with the truth."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coding.arrays import Flags, Integers, Rows
from coding.code import WordStatus
from coding.compiled import kernel
from coding.outcomes import Outcome
from stages.codec import Decoded, FrameCodec
from stages.envelope import GIVEN_UP, LOST, Envelope, Note, Records, present

_CLEAN, _CORRECTED, _DETECTED, _UNDETECTED, _LOST = map(int, Outcome)
_MISCORRECTED, _SENT, _REPEATS = 5, 6, 7
_CHANGED, _REJECTED = int(WordStatus.CORRECTED), int(WordStatus.DETECTED)
NO_OUTCOME = 255  # a notice has none

_ONES = np.array([byte.bit_count() for byte in range(256)], np.int64)
_LEADING_ZEROS = np.array([8 - byte.bit_length() for byte in range(256)], np.int64)

_COLUMNS = [outcome.name.lower() for outcome in Outcome] + ["miscorrected", "sent", "repeats"]


class Verdicts(NamedTuple):
    outcomes: NDArray[np.uint8]
    wrong_bits: Integers  # in the payload as decoded, whether it was accepted or not


class Judge:
    """Gives verdicts and counts them, until the counts are handed to the sink."""

    def __init__(self, codec: FrameCodec, header_bits: int) -> None:
        self._codec = codec
        self._header_bits = header_bits
        self._words = np.zeros(len(_COLUMNS), np.int64)
        self._transmissions = np.zeros(len(_COLUMNS), np.int64)
        self._bits = np.zeros(2, np.int64)  # coded, flipped
        self._span_ns = np.array([-1, -1], np.int64)  # first bit sent, last arrival

    def judge(self, envelope: Envelope, payload_bits: Integers, decoded: Decoded) -> Verdicts:
        count, code = len(payload_bits), self._codec.code
        verdicts = Verdicts(np.empty(count, np.uint8), np.empty(count, np.int64))
        _judge_frames(
            envelope.records,
            self._codec.coded_bits(payload_bits),
            code.length,
            code.dimension,
            present(envelope.truth),
            present(envelope.flipped),
            decoded.messages,
            decoded.statuses,
            decoded.accepted,
            verdicts.outcomes,
            verdicts.wrong_bits,
            self._words,
            self._transmissions,
            self._bits,
            self._span_ns,
        )
        return verdicts

    def hand_over(self) -> list[Note]:
        """What was counted since the last time, for `Tally.add_note`."""
        sent = int(self._transmissions[_SENT])
        if not sent:
            return []
        coded_bits, flipped = self._bits.tolist()
        words = dict(zip(_COLUMNS, self._words.tolist(), strict=True))
        del words["lost"], words["repeats"]
        counts = {
            "words": words,
            "transmissions": dict(zip(_COLUMNS, self._transmissions.tolist(), strict=True)),
            "bits": {"sent": coded_bits + sent * self._header_bits, "flipped": flipped},
        }
        self._words[:] = self._transmissions[:] = self._bits[:] = 0
        return [{"counts": counts, "span_ns": self._span_ns.tolist()}]


@kernel
def _differing_bits(ours: Rows, theirs: Rows, row: int, start: int, stop: int) -> int:
    total = 0
    for at in range(start >> 3, (stop + 7) >> 3):
        difference = int(ours[row, at] ^ theirs[row, at])
        if difference:
            before, after = max(start - 8 * at, 0), max(8 * at + 8 - stop, 0)
            total += _ONES[difference & (0xFF >> before) & (0xFF << after)]
    return total


@kernel
def _judge_words(
    row: int,
    n: int,
    k: int,
    truth: Rows,
    flipped: Rows,
    messages: Rows,
    statuses: NDArray[np.uint8],
    counts: Integers,
) -> bool:
    """Count the words of one frame that were hit. Returns whether the decoder changed any."""
    changed = False
    word_end = 0
    for at in range(flipped.shape[1]):
        flips = int(flipped[row, at])
        while flips:
            bit = int(_LEADING_ZEROS[flips])
            flips ^= 0x80 >> bit
            if 8 * at + bit < word_end:
                continue
            word = (8 * at + bit) // n
            word_end = (word + 1) * n
            status = statuses[row, word]
            changed |= status == _CHANGED
            counts[_CLEAN] -= 1
            if status == _REJECTED:
                counts[_DETECTED] += 1
            elif _differing_bits(truth, messages, row, word * k, (word + 1) * k):
                counts[_UNDETECTED] += 1
                counts[_MISCORRECTED] += status == _CHANGED
            else:
                counts[_CORRECTED] += 1
    return changed


@kernel
def _judge_frames(
    records: Records,
    coded_bits: Integers,
    n: int,
    k: int,
    truth: Rows,
    flipped: Rows,
    messages: Rows,
    statuses: NDArray[np.uint8],
    accepted: Flags,
    outcomes: NDArray[np.uint8],
    wrong_bits: Integers,
    words: Integers,
    transmissions: Integers,
    bits: Integers,
    span_ns: Integers,
) -> None:
    for row in range(len(records)):
        record = records[row]
        wrong_bits[row] = _differing_bits(truth, messages, row, 0, int(record["payload_bits"]))
        if record["flags"] & GIVEN_UP:
            outcomes[row] = NO_OUTCOME
            continue
        flips = 0
        for at in range(flipped.shape[1]):
            flips += _ONES[flipped[row, at]]
        if record["flags"] & LOST:
            outcome = _LOST
        else:
            sent_words = (coded_bits[row] + n - 1) // n
            words[_SENT] += sent_words
            words[_CLEAN] += sent_words
            outcome = _CLEAN
            if flips:
                changed = _judge_words(row, n, k, truth, flipped, messages, statuses, words)
                if not accepted[row]:
                    outcome = _DETECTED
                elif wrong_bits[row]:
                    outcome = _UNDETECTED
                    transmissions[_MISCORRECTED] += changed
                else:
                    outcome = _CORRECTED
        outcomes[row] = outcome
        transmissions[outcome] += 1
        transmissions[_SENT] += 1
        transmissions[_REPEATS] += record["attempt"] > 1
        bits[0] += coded_bits[row]
        bits[1] += flips
        if span_ns[0] < 0:
            span_ns[0] = record["start_ns"]
        span_ns[1] = record["arrival_ns"]
