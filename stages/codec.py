"""From a frame's payload to its bits on air, and back: CRC, padding, the code, interleaving."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coding.arrays import Flags, Integers, Rows, bytes_for
from coding.code import WordStatus
from coding.compiled import kernel
from coding.likelihoods import Likelihoods
from stages.air_order import AirOrder
from stages.settings import Link
from stages.transport.envelope import FRAME, GIVEN_UP, LOST, Envelope, Records, present

_DETECTED = int(WordStatus.DETECTED)


class Sizes(NamedTuple):
    """What follows from the records of an envelope. The arrays are shared: leave them alone."""

    payload_bits: Integers
    message_bits: Integers  # 0 for what has not arrived
    coded_bits: Integers
    air_bits: Integers  # fewer than those with incremental redundancy
    arrived: Flags
    on_air: Flags  # false for a notice
    all_on_air: bool


@dataclass(slots=True)
class Decoded:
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
        self.air = AirOrder(link)
        self.is_incremental = bool(link.arq and link.arq.increments)
        self._is_soft, self._combines = link.is_soft, link.combines
        self._crc_bits = link.crc.width if link.crc else 0
        self._words = -(-(link.payload_bits + self._crc_bits) // self.code.dimension)
        self._can_reject = link.decoder.can_reject
        self._cached_sizes = lru_cache(maxsize=32)(self._sizes)
        message_bits = np.array([link.payload_bits + self._crc_bits])
        self.full_coded_bits = int(self.code.coded_bits(message_bits)[0])
        self.payload_bytes = bytes_for(link.payload_bits)
        self.message_bytes = bytes_for(self._words * self.code.dimension)
        self.coded_bytes = bytes_for(self.full_coded_bits)

    @property
    def bytes_in_envelope(self) -> int:
        """What one frame takes on the widest hop, from the channel to the decoder."""
        return FRAME.itemsize + self.message_bytes + (2 + 8 * self._is_soft) * self.coded_bytes

    def window_frames(self, link: Link) -> int:
        """How many frames may wait for an ACK, or for their block's repair frames."""
        if not link.arq:
            return link.packet_fec.k if link.packet_fec else 0
        frame_ns = link.path.airtime_ns(self.full_coded_bits + link.header_bits)
        return link.arq.window_frames(link.path, frame_ns)

    def sizes(self, records: Records) -> Sizes:
        """Most envelopes are alike in these, and for a single frame they are half the work."""
        sizes = self._cached_sizes(records["payload_bits"].tobytes(), records["flags"].tobytes())
        if not self.is_incremental:
            return sizes
        air_bits = map(self.air.bits, sizes.payload_bits.tolist(), records["attempt"].tolist())
        return sizes._replace(air_bits=np.fromiter(air_bits, np.int64))

    def _sizes(self, packed_bits: bytes, packed_flags: bytes) -> Sizes:
        payload_bits = np.frombuffer(packed_bits, FRAME["payload_bits"]).astype(np.int64)
        flags = np.frombuffer(packed_flags, FRAME["flags"])
        message_bits = payload_bits + self._crc_bits
        arrived, on_air = flags & (LOST | GIVEN_UP) == 0, flags & GIVEN_UP == 0
        coded_bits = self.code.coded_bits(message_bits)
        bits = payload_bits, message_bits * arrived, coded_bits, coded_bits
        return Sizes(*bits, arrived, on_air, bool(on_air.all()))

    def encode(self, payload: Rows, sizes: Sizes) -> tuple[Rows, Rows]:
        """The messages (payload, CRC and padding), and the same encoded."""
        messages = payload
        if self.message_bytes > self.payload_bytes or self._crc:
            messages = np.zeros((len(payload), self.message_bytes), np.uint8)
            if self._crc:
                self._crc.append(payload, sizes.payload_bits, messages)
            else:
                messages[:, : self.payload_bytes] = payload
        coded = self.codewords(messages, sizes)
        if self._interleaver and not self.is_incremental:
            coded = self._interleaver.interleave(coded, sizes.coded_bits)
        return messages, coded

    def codewords(self, messages: Rows, sizes: Sizes) -> Rows:
        coded = np.zeros((len(messages), self.coded_bytes), np.uint8)
        self.code.encode_frames(messages, sizes.message_bits, coded)
        return coded

    def punctured(self, sent: Envelope) -> Rows:
        """With incremental redundancy, the part of its codeword that each transmission carries."""
        whole = np.unpackbits(present(sent.coded), axis=1)
        parts = np.zeros_like(whole)
        for row, facts in enumerate(sent.records[["payload_bits", "attempt"]].tolist()):
            places = self.air.places(*facts)
            parts[row, : len(places)] = whole[row].take(places)
        return np.packbits(parts, axis=1)

    def in_code_order(self, received: Envelope, sizes: Sizes) -> Envelope:
        """With the interleaving of its bits, and of the marks on them, undone."""
        if not self._interleaver:
            return received
        coded, flipped, erased = (
            None if block is None else self._interleaver.deinterleave(block, sizes.coded_bits)
            for block in (received.coded, received.flipped, received.erased)
        )
        ordered = replace(received, coded=coded, flipped=flipped, erased=erased)
        if received.likelihoods is not None:
            ordered.likelihoods = self._interleaver.deinterleave_likelihoods(
                received.likelihoods, sizes.coded_bits
            )
        return ordered

    def decode(
        self,
        received: Rows,
        erased: Rows | None,
        sizes: Sizes,
        likelihoods: Likelihoods | None = None,
    ) -> Decoded:
        """A frame that has not arrived has no words, and comes out as zeros."""
        count = len(received)
        messages = np.zeros((count, self.message_bytes), np.uint8)
        statuses = np.zeros((count, self._words), np.uint8)
        if likelihoods is not None and self.decoder.uses_likelihoods:
            self.decoder.decode_likelihoods(likelihoods, sizes.message_bits, messages, statuses)
        else:
            self.decoder.decode_frames(received, erased, sizes.message_bits, messages, statuses)
        accepted = sizes.arrived
        if self._combines and likelihoods is not None:
            # With fewer bits it could only guess, and its guess of zeros passes many a CRC.
            accepted = accepted & (np.count_nonzero(likelihoods, axis=1) >= sizes.message_bits)
        if self._can_reject:
            accepted = _without_rejected_words(accepted, statuses)
        payload, crc_holds = self._checked(messages, sizes)
        accepted = accepted if crc_holds is None else accepted & crc_holds
        return Decoded(messages, statuses, payload, crc_holds, accepted)

    def payloads(self, messages: Rows, records: Records) -> Rows:
        return self._checked(messages, self.sizes(records))[0]

    def _checked(self, messages: Rows, sizes: Sizes) -> tuple[Rows, Flags | None]:
        if not self._crc:
            return np.ascontiguousarray(messages[:, : self.payload_bytes]), None
        payload = np.zeros((len(messages), self.payload_bytes), np.uint8)
        return payload, self._crc.check(messages, sizes.payload_bits, payload)


@kernel
def _without_rejected_words(frames: Flags, statuses: NDArray[np.uint8]) -> Flags:
    kept = frames.copy()
    for row in range(len(frames)):
        rejected = False
        for word in range(statuses.shape[1]):
            rejected |= statuses[row, word] == _DETECTED
        kept[row] &= not rejected
    return kept
