"""The outcome of every word and transmission. It takes the ground truth to tell."""

from collections import defaultdict
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from coding.arrays import Flags, Integers, Rows
from coding.code import WordStatus
from coding.compiled import inlined_kernel, kernel
from coding.lanes import count_ones
from coding.outcomes import Outcome
from stages.codec import Decoded, FrameCodec, Sizes
from stages.transport.envelope import GIVEN_UP, LOST, REPAIR, Envelope, Records, present
from stages.transport.notes import CountsNote, Note

_CLEAN, _CORRECTED, _DETECTED, _UNDETECTED, _LOST = map(int, Outcome)
_MISCORRECTED, _SENT, _REPEATS, _REPAIR = 5, 6, 7, 8
_CHANGED, _REJECTED = int(WordStatus.CORRECTED), int(WordStatus.DETECTED)
# The rows of the counts. The last two hold coded and flipped bits, and the first and last time.
_WORDS, _TRANSMISSIONS, _BITS, _SPAN_NS = range(4)
NO_OUTCOME = 255  # a notice has none

_ONES = np.array([byte.bit_count() for byte in range(256)], np.int64)
_LEADING_ZEROS = np.array([8 - byte.bit_length() for byte in range(256)], np.int64)

_COLUMNS = [outcome.name.lower() for outcome in Outcome] + [
    "miscorrected",
    "sent",
    "repeats",
    "repair",
]

_Index: TypeAlias = int | np.int64
Classified: TypeAlias = tuple[NDArray[np.uint8], int, int]
"""Each transmission's outcome, and how many are retransmissions and repair frames."""


class OutcomeClassifier:
    """Classifies and counts, until the counts are handed to the sink."""

    def __init__(self, codec: FrameCodec, header_bits: int) -> None:
        self._length, self._dimension = codec.code.length, codec.code.dimension
        self._header_bits = header_bits
        self._counts = np.zeros((4, len(_COLUMNS)), np.int64)
        self._counts[_SPAN_NS] = -1
        self._of: dict[str, list[int]] = defaultdict(list)

    def classify(
        self, on_air: Envelope, envelope: Envelope, sizes: Sizes, decoded: Decoded
    ) -> Classified:
        """It also fills in `wrong_bits`, of accepted transmissions and others.

        Bits are counted as they were on air, and outcomes follow from what was decoded.
        """
        flipped = present(envelope.flipped)
        outcomes = np.empty(len(flipped), np.uint8)
        repeats, repairs = _classify_frames(
            envelope.records,
            sizes.coded_bits,
            sizes.air_bits,
            self._length,
            self._dimension,
            present(envelope.truth),
            present(on_air.flipped),
            flipped,
            flipped if envelope.erased is None else flipped | envelope.erased,
            envelope.erased is not None,
            decoded.messages,
            decoded.statuses,
            decoded.accepted,
            outcomes,
            self._counts,
        )
        if envelope.devices is not None:
            self._note_devices(envelope, outcomes, decoded)
        return outcomes, repeats, repairs

    def hand_over(self) -> list[Note]:
        """What was counted since the last time, for `Tally.add_note`."""
        words, transmissions, (coded_bits, flipped, *_), span_ns = self._counts.tolist()
        if not (sent := transmissions[_SENT]):
            return []
        counts = {
            "words": dict(zip(_COLUMNS, words, strict=True)),
            "transmissions": dict(zip(_COLUMNS, transmissions, strict=True)),
            "bits": {"sent": coded_bits + sent * self._header_bits, "flipped": flipped},
        }
        del counts["words"]["lost"], counts["words"]["repeats"], counts["words"]["repair"]
        if not transmissions[_REPAIR]:  # A link without them keeps its packets as they were.
            del counts["transmissions"]["repair"]
        self._counts[:_SPAN_NS] = 0
        note: CountsNote = {"counts": counts, "span_ns": span_ns[:2]}
        if self._of:
            note["of"], self._of = dict(self._of), defaultdict(list)
        return [note]

    def _note_devices(
        self, envelope: Envelope, outcomes: NDArray[np.uint8], decoded: Decoded
    ) -> None:
        records = envelope.records
        facts = outcomes.tolist(), records["attempt"].tolist(), records["flags"].tolist()
        rows = zip(envelope.row_devices(), *facts, strict=True)
        for row, (device, outcome, attempt, flags) in enumerate(rows):
            if outcome == NO_OUTCOME:
                continue
            self._of[_COLUMNS[outcome]].append(device)
            if attempt > 1:
                self._of["repeats"].append(device)
            if flags & REPAIR:
                self._of["repair"].append(device)
            if outcome == _UNDETECTED and _CHANGED in decoded.statuses[row]:
                self._of["miscorrected"].append(device)


@inlined_kernel
def _differing_bits(ours: Rows, theirs: Rows, row: int, start: _Index, stop: _Index) -> int:
    total = 0
    for at in range(start >> 3, (stop + 7) >> 3):
        difference = int(ours[row, at] ^ theirs[row, at])
        if difference:
            before, after = max(start - 8 * at, 0), max(8 * at + 8 - stop, 0)
            total += _ONES[difference & (0xFF >> before) & (0xFF << after)]
    return total


@inlined_kernel
def _is_hit(flipped: Rows, row: int, at: int, stop: int) -> bool:
    while at < stop and not flipped[row, at >> 3] & 0x80 >> (at & 7):
        at += 1
    return at < stop


@kernel
def _classify_words(
    row: int,
    n: int,
    k: int,
    truth: Rows,
    flipped: Rows,
    doubted: Rows,
    messages: Rows,
    statuses: NDArray[np.uint8],
    counts: Integers,
) -> bool:
    """Count the words of one frame with a bit in doubt. Returns whether any was changed."""
    changed = False
    word_end = 0
    for at in range(flipped.shape[1]):
        flips = int(doubted[row, at])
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
                counts[_CORRECTED if _is_hit(flipped, row, 8 * at + bit, word_end) else _CLEAN] += 1
    return changed


@kernel
def _classify_frames(
    records: Records,
    coded_bits: Integers,
    air_bits: Integers,
    n: int,
    k: int,
    truth: Rows,
    flipped_on_air: Rows,
    flipped: Rows,
    doubted: Rows,  # flipped, erased, or yet to arrive
    has_erasures: bool,
    messages: Rows,
    statuses: NDArray[np.uint8],
    accepted: Flags,
    outcomes: NDArray[np.uint8],
    counts: Integers,
) -> tuple[int, int]:
    """Returns how many are retransmissions, and how many repair frames."""
    words, transmissions = counts[_WORDS], counts[_TRANSMISSIONS]
    repeats = repairs = flips = 0
    for at in range(flipped_on_air.size):  # A notice has none.
        flips += count_ones(np.uint64(flipped_on_air.flat[at]))
    counts[_BITS, 1] += flips
    for row in range(len(records)):
        record = records[row]
        difference, hits, corrected, rejected = 0, 0, 0, 0
        for at in range(truth.shape[1]):
            difference |= truth[row, at] ^ messages[row, at]
        if difference:
            start, stop = np.int64(0), np.int64(record["payload_bits"])  # Others compile it anew.
            record["wrong_bits"] = _differing_bits(truth, messages, row, start, stop)
        if record["flags"] & GIVEN_UP:
            outcomes[row] = NO_OUTCOME
            continue
        for at in range(flipped.shape[1]):
            hits |= flipped[row, at]

        outcome = _LOST
        if not record["flags"] & LOST:
            sent_words = (coded_bits[row] + n - 1) // n
            words[_SENT] += sent_words
            words[_CLEAN] += sent_words
            changed = False
            if difference or has_erasures:
                changed = _classify_words(
                    row, n, k, truth, flipped, doubted, messages, statuses, words
                )
            elif hits:
                # No word is wrong, so the decoder's own account of them is true.
                for word in range(statuses.shape[1]):
                    corrected += statuses[row, word] == _CHANGED
                    rejected += statuses[row, word] == _REJECTED
                words[_CORRECTED] += corrected
                words[_DETECTED] += rejected
                words[_CLEAN] -= corrected + rejected
            if not accepted[row]:
                outcome = _DETECTED
            elif record["wrong_bits"]:
                outcome = _UNDETECTED
                transmissions[_MISCORRECTED] += changed
            else:
                outcome = _CORRECTED if hits else _CLEAN
        outcomes[row] = outcome
        transmissions[outcome] += 1
        transmissions[_SENT] += 1
        repeats += record["attempt"] > 1
        repairs += record["flags"] & REPAIR != 0
        counts[_BITS, 0] += air_bits[row]
        if counts[_SPAN_NS, 0] < 0:
            counts[_SPAN_NS, 0] = record["start_ns"]
        counts[_SPAN_NS, 1] = max(counts[_SPAN_NS, 1], record["arrival_ns"])
    transmissions[_REPEATS] += repeats
    transmissions[_REPAIR] += repairs
    return repeats, repairs
