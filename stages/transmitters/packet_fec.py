"""Data frames go on air as they come, and each block of them is followed by its repair frames."""

import numpy as np

from coding.arrays import Integers
from coding.packet_code import PacketCode
from stages.arq.sender import Progress
from stages.codec import FrameCodec
from stages.conditions import LinkAt
from stages.settings import Link, PacketFec
from stages.transmitters.fec import FecTransmitter
from stages.transport.clock import NEVER
from stages.transport.envelope import FOLLOWED, FRAME, REPAIR, Envelope, present


class PacketTransmitter(FecTransmitter):
    def __init__(self, link: Link, fec: PacketFec, link_at: LinkAt, codec: FrameCodec) -> None:
        super().__init__(link_at)
        self._fec, self._code, self._codec = fec, PacketCode(fec.k, fec.n), codec
        self._is_live, self._header_bits = link.live, link.header_bits
        self._data: list[tuple[Envelope, Integers]] = []  # not yet in a block
        self._block: list[Envelope] = []  # the frames of the one that is open
        self._block_frames = 0
        self._flush_ns = NEVER
        self._is_followed = False
        self._begun = self._repaired = 0

    @property
    def wants_frames(self) -> bool:
        return not self._data and super().wants_frames

    @property
    def done(self) -> bool:
        return not (self._data or self._block) and super().done

    @property
    def progress(self) -> Progress:
        """A frame is settled when the repair frames of its block have been sent."""
        return Progress(self._repaired, self._begun, self._transmissions, 0)

    def offer(self, encoded: Envelope, bits_on_air: Integers) -> None:
        flags = encoded.records["flags"]
        if self._is_live:
            self._is_followed = bool(flags[-1] & FOLLOWED)
            flags[-1] -= FOLLOWED * self._is_followed
        self._data.append((encoded, bits_on_air))

    def take(self, until_ns: int, limit: int) -> Envelope | None:
        parts: list[Envelope] = []
        # Not after its last data frame: the encoder may have more for this block.
        while limit and (self._offers or self._refill(until_ns, may_close=not parts)):
            if part := super().take(until_ns, limit):
                parts.append(part)
                limit -= len(part.records)
            if self._offers:
                break
            self._repaired = self._begun - self._block_frames
        return Envelope.concatenated(parts) if parts else None

    def _refill(self, until_ns: int, *, may_close: bool) -> bool:
        """Returns whether anything is now to go on air."""
        # A block that is due to be flushed still takes the frames that are waiting for the air.
        closes_ns = max(self._flush_ns, self._silence.until_ns) if self._block else NEVER
        is_due = self._closed or (self._is_live and closes_ns <= until_ns)
        self.due_ns = NEVER
        if self._data:
            self._add_data(closes_ns)
        elif self._is_followed:
            return False  # They are on their way from the source, however late.
        elif self._block and may_close and is_due:
            self._close_block(0 if self._closed else closes_ns)
        else:
            self.due_ns = closes_ns
        return bool(self._offers)

    def _add_data(self, closes_ns: int) -> None:
        data, bits_on_air = self._data[0]
        count, offered_ns = len(bits_on_air), data.records["offered_ns"]
        if self._is_live:  # One block at a time, as each one's end depends on when it began.
            if not self._block:
                start_ns = max(offered_ns.item(0), self._silence.until_ns)
                closes_ns = self._flush_ns = start_ns + self._fec.flush_ns
            in_time = int(offered_ns.searchsorted(closes_ns, side="right"))
            if not (count := min(in_time, self._fec.k - self._block_frames)):
                self._close_block(closes_ns)
                return
        if count < len(bits_on_air):
            self._data[0] = data.rows(count), bits_on_air[count:]
        else:
            del self._data[0]
        self._send(data.rows(0, count), bits_on_air[:count])

    def _send(self, data: Envelope, bits_on_air: Integers) -> None:
        """With repair frames after each that completes a block."""
        k, repairs, earlier = self._fec.k, self._fec.n - self._fec.k, self._block_frames
        self._begun += len(bits_on_air)
        self._block.append(Envelope(data.records, data.payload))
        blocks, self._block_frames = divmod(earlier + len(bits_on_air), k)
        coded = Envelope(data.records, None, data.coded, data.truth)
        if blocks:
            frames = Envelope.concatenated(self._block)
            self._block = [frames.rows(blocks * k)] if self._block_frames else []
            repair, repair_bits = self._repair_frames(frames.rows(0, blocks * k))
            places = np.repeat(np.arange(1, blocks + 1) * k - earlier, repairs)
            order = np.insert(
                np.arange(len(bits_on_air)), places, len(bits_on_air) + np.arange(len(places))
            )
            coded = Envelope.concatenated([coded, repair]).picked(order)
            bits_on_air = np.concatenate((bits_on_air, repair_bits))[order]
        super().offer(coded, bits_on_air)

    def _close_block(self, at_ns: int) -> None:
        repair, bits_on_air = self._repair_frames(Envelope.concatenated(self._block))
        repair.records["offered_ns"] = at_ns
        self._block, self._block_frames = [], 0
        super().offer(repair, bits_on_air)

    def _repair_frames(self, frames: Envelope) -> tuple[Envelope, Integers]:
        """A block's are as long as its longest frame."""
        payload = self._code.encode(present(frames.payload))
        firsts, repairs = np.arange(0, len(frames.records), self._fec.k), self._fec.n - self._fec.k
        records = np.zeros(len(payload), FRAME)
        records["frame"] = frames.records["frame"][firsts].repeat(repairs)
        longest = np.maximum.reduceat(frames.records["payload_bits"], firsts)
        records["payload_bits"], records["flags"] = longest.repeat(repairs), REPAIR
        sizes = self._codec.sizes(records)
        truth, coded = self._codec.encode(payload, sizes)
        return Envelope(records, None, coded, truth), sizes.coded_bits + self._header_bits
