"""From a frame's payload to its bits on air, and back: CRC, padding, the code, interleaving."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coding.arrays import Flags, Integers, Rows, bytes_for
from coding.code import WordStatus
from stages.envelope import FRAME, Envelope
from stages.settings import Link

_DETECTED = int(WordStatus.DETECTED)


class Decoded(NamedTuple):
    """All that a real receiver would know about each frame."""

    messages: Rows
    statuses: NDArray[np.uint8]
    payload: Rows
    crc_holds: Flags | None
    accepted: Flags


class FrameCodec:
    def __init__(self, link: Link) -> None:
        self.decoder = link.decoder
        self.code = link.decoder.code
        self._crc = link.crc
        self._interleaver = link.interleaver
        self._crc_bits = link.crc.width if link.crc else 0
        self._words = -(-(link.payload_bits + self._crc_bits) // self.code.dimension)
        self.full_coded_bits = int(self.coded_bits(np.array([link.payload_bits]))[0])
        self.payload_bytes = bytes_for(link.payload_bits)
        self.message_bytes = bytes_for(self._words * self.code.dimension)
        self.coded_bytes = bytes_for(self.full_coded_bits)

    @property
    def bytes_in_envelope(self) -> int:
        """What one frame takes on the widest hop, from the channel to the decoder."""
        return FRAME.itemsize + self.message_bytes + 2 * self.coded_bytes

    def coded_bits(self, payload_bits: Integers) -> Integers:
        return self.code.coded_bits(payload_bits + self._crc_bits)

    def encode(self, payload: Rows, payload_bits: Integers) -> tuple[Rows, Rows]:
        """The messages (payload, CRC and padding), and the same encoded."""
        messages = np.zeros((len(payload), self.message_bytes), np.uint8)
        if self._crc:
            self._crc.append(payload, payload_bits, messages)
        else:
            messages[:, : self.payload_bytes] = payload
        coded = np.zeros((len(payload), self.coded_bytes), np.uint8)
        self.code.encode_frames(messages, payload_bits + self._crc_bits, coded)
        if self._interleaver:
            coded = self._interleaver.interleave(coded, self.coded_bits(payload_bits))
        return messages, coded

    def in_code_order(self, received: Envelope, payload_bits: Integers) -> Envelope:
        """With the interleaving of its bits, and of the marks on them, undone."""
        if not self._interleaver:
            return received
        bits = self.coded_bits(payload_bits)
        coded, flipped, erased = (
            None if block is None else self._interleaver.deinterleave(block, bits)
            for block in (received.coded, received.flipped, received.erased)
        )
        return replace(received, coded=coded, flipped=flipped, erased=erased)

    def decode(
        self, received: Rows, erased: Rows | None, payload_bits: Integers, arrived: Flags
    ) -> Decoded:
        """A frame that has not arrived has no words, and comes out as zeros."""
        count = len(received)
        messages = np.zeros((count, self.message_bytes), np.uint8)
        statuses = np.zeros((count, self._words), np.uint8)
        message_bits = (payload_bits + self._crc_bits) * arrived
        self.decoder.decode_frames(received, erased, message_bits, messages, statuses)
        accepted = arrived
        if self.decoder.can_reject:
            accepted = accepted & (statuses.max(axis=1) < _DETECTED)
        if not self._crc:
            payload = np.ascontiguousarray(messages[:, : self.payload_bytes])
            return Decoded(messages, statuses, payload, None, accepted)
        payload = np.zeros((count, self.payload_bytes), np.uint8)
        crc_holds = self._crc.check(messages, payload_bits, payload)
        return Decoded(messages, statuses, payload, crc_holds, accepted & crc_holds)
