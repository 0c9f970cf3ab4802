"""The latest transmissions, for displays. docs/protocol.md gives the keys."""

from collections import deque
from collections.abc import Iterable, Mapping
from typing import Annotated, Literal, NotRequired, TypeAlias

import numpy as np
from pydantic import Field
from typing_extensions import TypedDict

from coding.arrays import Bits
from coding.code import WordStatus
from coding.likelihoods import STEPS_PER_NAT
from coding.outcomes import Outcome
from stages.settings import SECOND_NS
from stages.stats.classifier import NO_OUTCOME
from stages.stats.events import Events
from stages.transport.envelope import REPAIR, present
from stages.transport.notes import Count, Figure

_TRANSMISSIONS = 60
_SPECIMEN_BITS = 512
_NAMES = [outcome.name.lower() for outcome in Outcome]
_SPECIMENS = [outcome for outcome in Outcome if outcome is not Outcome.LOST]

_Bits: TypeAlias = Annotated[str, Field(pattern="^[01]*$", max_length=_SPECIMEN_BITS)]
_Ratio: TypeAlias = Annotated[float, Field(ge=-16, le=16)]


class Transmission(TypedDict):
    transmission: Count
    frame: Count
    attempt: Count
    start_s: Figure
    end_s: Figure
    arrival_s: Figure
    outcome: Annotated[str, Field(pattern=f"^({'|'.join(Outcome.__members__).lower()})$")]
    repair: NotRequired[bool]
    recovered: NotRequired[bool]


class Word(TypedDict):
    word: Count
    flips: Count
    syndrome: _Bits | None
    status: Annotated[str, Field(pattern=f"^({'|'.join(WordStatus.__members__).lower()})$")]
    right: bool


class Specimen(Transmission):
    bits: Count
    word_bits: Annotated[Count, Field(ge=1)]
    first_bit: Count
    sent: _Bits
    flipped: _Bits
    received: _Bits
    decoded: _Bits
    erased: NotRequired[_Bits | None]
    llrs: NotRequired[Annotated[list[_Ratio], Field(max_length=_SPECIMEN_BITS)]]
    words: Annotated[list[Word], Field(max_length=_SPECIMEN_BITS)]
    crc: Literal["passed", "failed"] | None
    wrong_bits: Count


class Recent(TypedDict):
    format: Literal[1]
    transmissions: Annotated[list[Transmission], Field(max_length=1000)]
    specimens: Annotated[list[Specimen], Field(max_length=len(Outcome))]
    device: NotRequired[str]


class RecentEvents:
    """Taking events only keeps them. The few that are shown are described once, when asked for."""

    def __init__(self) -> None:
        self.has_news = False
        self._new: deque[Events] = deque(maxlen=_TRANSMISSIONS)
        self._transmissions: deque[Transmission] = deque(maxlen=_TRANSMISSIONS)
        self._chosen: dict[Outcome, tuple[Events, int]] = {}  # each outcome's latest row
        self._specimens: dict[Outcome, Specimen] = {}
        self._specimen_fate: dict[int, bool] = {}  # The rejected one outlasts `_transmissions`.

    def take(self, events: Events) -> None:
        self.has_news = True
        outcomes = events.outcomes.tobytes()
        transmissions = len(outcomes) - outcomes.count(NO_OUTCOME)
        if transmissions >= _TRANSMISSIONS:
            self._new.clear()
        if transmissions or events.fates:  # Notices alone would push out what is yet to be shown.
            self._new.append(events)
        for outcome in _SPECIMENS:
            if (row := outcomes.rfind(outcome)) >= 0:
                self._chosen[outcome] = events, row
                self._specimens.pop(outcome, None)
        if events.fates and (rejected := self._chosen.get(Outcome.DETECTED)):
            frame = rejected[0].envelope.records["frame"].item(rejected[1])
            if fate := next((each for each in events.fates if each.frame == frame), None):
                self._specimen_fate = {frame: fate.is_recovered}

    def described(self) -> Recent:
        self.has_news = False
        fates = {fate.frame: fate.is_recovered for events in self._new for fate in events.fates}
        for events in self._new:
            rows = [row for row, it in enumerate(events.outcomes.tobytes()) if it != NO_OUTCOME]
            self._transmissions.extend(_transmission(events, row) for row in rows[-_TRANSMISSIONS:])
        self._new.clear()
        for outcome in self._chosen.keys() - self._specimens.keys():
            self._specimens[outcome] = _specimen(*self._chosen[outcome])
        specimens = [self._specimens[outcome] for outcome in self._chosen]
        _add_fates(self._transmissions, fates)
        _add_fates(specimens, self._specimen_fate)
        return {"format": 1, "transmissions": list(self._transmissions), "specimens": specimens}


def _transmission(events: Events, row: int) -> Transmission:
    record = events.envelope.records.item(row)
    frame, transmission, _, _, start_ns, end_ns, arrival_ns, attempt, _, _, flags = record
    sent: Transmission = {
        "transmission": transmission,
        "frame": frame,
        "attempt": attempt,
        "start_s": start_ns / SECOND_NS,
        "end_s": end_ns / SECOND_NS,
        "arrival_s": arrival_ns / SECOND_NS,
        "outcome": _NAMES[events.outcomes.item(row)],
    }
    if flags & REPAIR:
        sent["repair"] = True
    return sent


def _add_fates(transmissions: Iterable[Transmission], fates: Mapping[int, bool]) -> None:
    """`fates` says of missing frames whether their block recovered them."""
    for sent in transmissions:
        is_missing = sent["outcome"] in ("lost", "detected") and "repair" not in sent
        if is_missing and sent["frame"] in fates:
            sent["recovered"] = fates[sent["frame"]]


def _specimen(events: Events, row: int) -> Specimen:
    """One frame in the code's order, or of a long one the part that decided its outcome."""
    codec, frame = events.codec, events.in_code_order.rows(row, row + 1)
    sizes, n = codec.sizes(frame.records), codec.code.length
    count = int(sizes.coded_bits[0])

    sent, decoded = (
        np.unpackbits(codec.codewords(messages, sizes), count=count)
        for messages in (present(frame.truth), events.decoded.messages[row : row + 1])
    )
    received, flipped = (
        np.unpackbits(present(it), count=count) for it in (frame.coded, frame.flipped)
    )
    status_at = np.repeat(events.decoded.statuses[row], n)[:count]
    rejected = status_at == WordStatus.DETECTED
    decoded[rejected] = received[rejected]

    telling = next((marks for marks in (rejected, decoded != sent, flipped) if marks.any()), [0])
    at = int(np.argmax(telling))
    # Whole words where they fit, and else a stretch of one.
    span = _SPECIMEN_BITS // n * n or _SPECIMEN_BITS
    start = at // span * span if n <= _SPECIMEN_BITS else max(at // n * n, at - span // 2)
    stop = min(start + span, count)

    words: list[Word] = []
    for word in sorted(set((np.flatnonzero(flipped[start:stop]) + start) // n)):
        part = slice(word * n, (word + 1) * n)
        syndrome = codec.decoder.syndrome(received[part])
        words.append(
            {
                "word": int(word),
                "flips": int(flipped[part].sum()),
                "syndrome": None if syndrome is None else _text(syndrome[:_SPECIMEN_BITS]),
                "status": WordStatus(status_at[part][0]).name.lower(),
                "right": bool((decoded[part] == sent[part]).all()),
            }
        )
    crc_holds = events.decoded.crc_holds
    specimen: Specimen = {
        **_transmission(events, row),  # type: ignore[typeddict-item]
        "bits": count,
        "word_bits": n,
        "first_bit": start,
        "sent": _text(sent[start:stop]),
        "flipped": _text(flipped[start:stop]),
        "received": _text(received[start:stop]),
        "decoded": _text(decoded[start:stop]),
        "words": words,
        "crc": None if crc_holds is None else "passed" if crc_holds[row] else "failed",
        "wrong_bits": int(frame.records["wrong_bits"][0]),
    }
    if frame.erased is not None:
        specimen["erased"] = _text(np.unpackbits(frame.erased)[start:stop])
    if frame.likelihoods is not None:
        specimen["llrs"] = (frame.likelihoods[0, start:stop] / STEPS_PER_NAT).tolist()
    return specimen


def _text(bits: Bits) -> str:
    return (bits + ord("0")).tobytes().decode()
