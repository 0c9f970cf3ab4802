"""Frames go on air as an ARQ sender decides."""

from collections.abc import Iterator

from coding.arrays import Integers
from stages.arq import MACHINES
from stages.arq.half_duplex import half_duplex
from stages.arq.sender import Feedback, Frame, Progress, Sent
from stages.codec import FrameCodec
from stages.conditions import LinkAt
from stages.settings import Arq, Link
from stages.transport.clock import NEVER
from stages.transport.envelope import (
    ANSWER_STRUCT,
    FRAME,
    FRAME_STRUCT,
    GIVEN_UP,
    Envelope,
    joined,
    joined_rows,
    present,
    split_rows,
)

_OFFERED = "frame", "offered_ns", "payload_bits", "flags"


class ArqTransmitter:
    """Translates between envelopes and the sender, which works frame by frame."""

    def __init__(self, link: Link, arq: Arq, link_at: LinkAt, codec: FrameCodec) -> None:
        self.due_ns = NEVER
        window = codec.window_frames(link)
        sender = MACHINES[arq.protocol].sender
        if link.path.is_half_duplex:
            sender = half_duplex(sender)
        self._sender = sender(arq, link_at, window, live=link.live)
        if arq.increments:
            self._sender.increment_bits = lambda bits: codec.air.bits(bits, 2) + link.header_bits
        self._real_time = link.real_time
        self._feedback_due = 0  # in transmissions
        self._is_held = False  # until it has news, or `due_ns` has come

    @property
    def wants_frames(self) -> bool:
        return self._sender.wants_frames

    @property
    def done(self) -> bool:
        return not self._sender.sent and self._sender.done

    @property
    def now_ns(self) -> int:
        return self._sender.now_ns

    @property
    def progress(self) -> Progress:
        return self._sender.progress

    def reached_ns(self, clock_ns: int) -> int:
        return min(self.due_ns, self._sender.horizon_ns, clock_ns)

    def revise(self, at_ns: int) -> None:
        self._sender.revise(at_ns)
        self._is_held = False

    def offer(self, encoded: Envelope, bits_on_air: Integers) -> None:
        self.offer_frames(as_frames(encoded, bits_on_air))

    def offer_frames(self, frames: Iterator[Frame]) -> None:
        self._sender.offer(frames)
        self._is_held = False

    def close(self) -> None:
        self._sender.close()
        self._is_held = False

    def hear(self, feedback: Envelope) -> None:
        self.hear_each(as_feedback(feedback))

    def hear_each(self, feedback: list[Feedback]) -> None:
        self._feedback_due -= len(feedback)
        self._sender.hear(feedback)
        self._is_held = False

    def take(self, until_ns: int, limit: int) -> Envelope | None:
        sent = self.take_sent(until_ns, limit)
        return as_envelope(sent) if sent else None

    def take_sent(self, until_ns: int, limit: int) -> list[Sent]:
        if self._is_held and (self.due_ns > until_ns or self.due_ns == NEVER):
            return []
        self.due_ns = self._sender.advance(until_ns, limit)
        sent = self._sender.sent
        self._is_held = len(sent) < limit
        # Sending a few frames while more feedback is on its way would split batches for good.
        if not sent or (self._feedback_due and self._is_held and not self._real_time):
            return []
        self._sender.sent = []
        self._feedback_due = len(self._sender.unheard)
        return sent


def as_frames(encoded: Envelope, bits_on_air: Integers) -> Iterator[Frame]:
    columns = [encoded.records[name].tolist() for name in _OFFERED]
    rows = split_rows(present(encoded.coded)), split_rows(present(encoded.truth))
    return map(Frame, *columns, bits_on_air.tolist(), *rows)


def as_feedback(feedback: Envelope) -> list[Feedback]:
    return list(ANSWER_STRUCT.iter_unpack(feedback.records.tobytes()))


def as_envelope(sent: list[Sent]) -> Envelope:
    records, coded, truth = [], [], []
    for frame, transmission, attempt, start_ns, end_ns in sent:
        flags = frame.flags | GIVEN_UP if transmission < 0 else frame.flags
        record = FRAME_STRUCT.pack(
            frame.number, transmission, frame.offered_ns, frame.first_sent_ns,
            start_ns, end_ns, 0, attempt, frame.payload_bits, 0, flags,
        )  # fmt: skip
        records.append(record)
        coded.append(frame.coded)
        truth.append(frame.ground_truth)
    return Envelope(joined(records, FRAME), None, joined_rows(coded), joined_rows(truth))
