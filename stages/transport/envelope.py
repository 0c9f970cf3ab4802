"""What the stages send each other: many frames at a time, as packed arrays."""

import struct
from dataclasses import dataclass, field
from enum import StrEnum
from itertools import groupby
from typing import Any, Final, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from coding.arrays import Integers, Rows
from coding.likelihoods import Likelihoods
from stages.transport.notes import Note


class Hop(StrEnum):
    """An arrow between two stages, and the name of its topic."""

    FRAMES = "frames"  # source -> encoder
    CODED = "coded"  # encoder -> channel
    RECEIVED = "received"  # channel -> decoder
    DELIVERED = "delivered"  # decoder -> sink
    ANSWERS = "answers"  # decoder -> channel
    FEEDBACK = "feedback"  # channel -> encoder
    CREDITS = "credits"  # encoder -> source, in a fleet


# What travels beside a frame, free of noise. Each stage fills in what it decides.
FRAME: Final = np.dtype(
    [
        ("frame", "<i8"),
        ("transmission", "<i8"),
        ("offered_ns", "<i8"),
        ("first_sent_ns", "<i8"),
        ("start_ns", "<i8"),
        ("end_ns", "<i8"),
        ("arrival_ns", "<i8"),  # on the last hop, the delivery in order
        ("attempt", "<u4"),
        ("payload_bits", "<u4"),
        ("wrong_bits", "<u4"),
        ("flags", "<u4"),
    ]
)

FRAME_STRUCT: Final = struct.Struct("<7q4I")
"""The same, for the ARQ machines, which work a frame at a time."""

# The bits of `flags`: plain integers, which kernels read as constants.
MORE: Final = 1  # the message goes on in the next frame
LOST: Final = 2
GIVEN_UP: Final = 4  # no transmission, but the sender's notice that it gave the frame up
DROPPED: Final = 8
TIMED: Final = 16  # a random source's frame, which arrived at `offered_ns`
REPAIR: Final = 32  # its `frame` is the first of its block
RECOVERED: Final = 64
FOLLOWED: Final = 128  # From the source, under packet_fec: more of that device's frames wait there.

# An ACK, a NAK or silence. Every transmission has one, so the sender knows when it has heard all.
ANSWER: Final = np.dtype(
    [
        ("transmission", "<i8"),
        ("frame", "<i8"),
        ("expected", "<i8"),  # the first frame that the receiver still waits for
        ("time_ns", "<i8"),
        ("kind", "<i8"),
    ]
)
ANSWER_STRUCT: Final = struct.Struct("<5q")
SILENCE: Final = 0
ACK: Final = 1
NAK: Final = 2
UNHEARD: Final = 4  # In half duplex, added to the kind: an ACK that was sent then is lost.

Records: TypeAlias = NDArray[np.void]
DEVICE: Final = np.dtype("<u4")


@dataclass(slots=True)
class Envelope:
    """A record per frame, and a row per frame in each block that the hop carries.

    Whoever receives one may fill in its records, and must leave its blocks as they are.
    """

    records: Records
    payload: Rows | None = None
    coded: Rows | None = None
    truth: Rows | None = None  # the ground truth: payload and CRC, for the tally alone
    flipped: Rows | None = None  # the channel's damage, for the tally alone
    erased: Rows | None = None
    devices: NDArray[np.uint32] | None = None  # in a fleet, the number of each row's device
    likelihoods: Likelihoods | None = None  # of `coded`, with soft decisions
    notes: list[Note] = field(default_factory=list)
    last: bool = False
    number: int = 0
    clock_ns: int = 0  # link time by the sender's clock, when it was sent
    note_bytes: int = 0  # as they came from the wire

    @property
    def blocks(self) -> tuple[Rows | None, ...]:
        """As they travel. A soft channel erases nothing, so its likelihoods have that place."""
        doubt = self.erased if self.likelihoods is None else self.likelihoods.view(np.uint8)
        return self.payload, self.coded, self.truth, self.flipped, doubt

    def rows(self, start: int, stop: int | None = None) -> "Envelope":
        return self.picked(slice(start, stop))

    def picked(self, rows: slice | Integers) -> "Envelope":
        """Those frames alone, without the notes and the end mark."""
        columns: list[Any] = [None if each is None else each[rows] for each in self._columns]
        return Envelope(*columns)

    @staticmethod
    def concatenated(parts: list["Envelope"]) -> "Envelope":
        if len(parts) == 1:
            return parts[0]
        records, *others = zip(*(part._columns for part in parts), strict=True)
        blocks: list[Any] = [None if each[0] is None else np.concatenate(each) for each in others]
        # NumPy would compare the fields of each part's records, which takes far longer.
        return Envelope(joined([each.tobytes() for each in records], records[0].dtype), *blocks)

    def row_devices(self) -> list[int]:
        """A link that is no fleet has one device, number 0."""
        return [0] * len(self.records) if self.devices is None else self.devices.tolist()

    def runs(self) -> list[tuple[int, slice]]:
        """Each stretch of rows that belong to one device."""
        if self.devices is None:
            return [(0, slice(0, len(self.records)))]
        runs, stop = [], 0
        for device, rows in groupby(self.devices.tolist()):
            start, stop = stop, stop + len(list(rows))
            runs.append((device, slice(start, stop)))
        return runs

    @property
    def _columns(self) -> tuple[Any, ...]:
        blocks = self.payload, self.coded, self.truth, self.flipped, self.erased
        return self.records, *blocks, self.devices, self.likelihoods


class Confirmation(NamedTuple):
    """How many of a hop's envelopes have arrived, and how many of those are dealt with."""

    received: int
    consumed: int


Packet: TypeAlias = Envelope | Confirmation


def no_frames() -> Envelope:
    """An envelope for notes or an end mark alone."""
    return Envelope(np.zeros(0, FRAME))


def present(block: Rows | None) -> Rows:
    """A block that this hop always carries."""
    assert block is not None
    return block


def joined(parts: list[bytes], dtype: np.dtype[Any]) -> NDArray[Any]:
    """A writable array, since kernels would be compiled once more for a read-only one."""
    return np.frombuffer(bytearray().join(parts), dtype)


def joined_rows(parts: list[bytes]) -> Rows:
    return np.ndarray((len(parts), len(parts[0])), np.uint8, bytearray().join(parts))


def split_rows(block: NDArray[Any]) -> list[bytes]:
    data = block.tobytes()
    return (
        [data] if len(block) == 1 else np.frombuffer(data, f"V{len(data) // len(block)}").tolist()
    )
