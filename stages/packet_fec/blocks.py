"""Translates between envelopes and each device's receiver."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass

from coding.packet_code import PacketCode
from stages.arq.receiver import Released
from stages.codec import Decoded, FrameCodec
from stages.packet_fec.receiver import BlockReceiver, Settled
from stages.settings import PacketFec
from stages.transport.devices import ByDevice
from stages.transport.envelope import FRAME, FRAME_STRUCT, RECOVERED, REPAIR, Envelope, present
from stages.transport.items import as_items

_FACTS = struct.Struct("<48xq4xI4xI")  # of a record: arrival, payload bits and flags
_PAYLOAD_AT = FRAME.itemsize


@dataclass(slots=True)
class Fate:
    """What became of a frame that did not arrive, once the transmission in `row` had shown it."""

    row: int
    frame: int
    is_recovered: bool
    topic: str | None = None


class _Block:
    def __init__(self, receiver: BlockReceiver) -> None:
        self.receiver = receiver
        self.held: list[bytes] = []  # items, from the first gap on
        self.truths: list[bytes] = []  # the payload that each gap had, only to count wrong bits


class Blocks:
    def __init__(self, fec: PacketFec, codec: FrameCodec, released: Released[bytes]) -> None:
        code = PacketCode(fec.k, fec.n)
        self._blocks = ByDevice(lambda _: _Block(BlockReceiver(code, codec.payload_bytes)))
        self._codec, self._released = codec, released

    def take(self, on_air: Envelope, decoded: Decoded) -> list[Fate]:
        accepted, released, fates = decoded.accepted.tolist(), self._released, list[Fate]()
        truths = (
            None if all(accepted) else self._codec.payloads(present(on_air.truth), on_air.records)
        )
        rows = zip(on_air.row_devices(), as_items(on_air, decoded.payload), strict=True)
        for row, (device, item) in enumerate(rows):
            block, (now_ns, bits, flags) = self._blocks[device], _FACTS.unpack_from(item)
            payload = item[_PAYLOAD_AT : _PAYLOAD_AT + bits // 8] if accepted[row] else None
            if flags & REPAIR:
                if settled := block.receiver.take_repair(payload):
                    fates += self._settle(block, settled, row, now_ns)
            elif block.receiver.take_data(payload):
                released.items.append(item)
                released.times_ns.append(now_ns)
            else:
                block.held.append(item)
                if truths is not None and payload is None:
                    block.truths.append(truths[row, : bits // 8].tobytes())
        return fates

    def _settle(self, block: _Block, settled: Settled, row: int, now_ns: int) -> Iterator[Fate]:
        held, released = block.held, self._released
        for gap, place in enumerate(place - settled.gaps[0] for place in settled.gaps):
            if settled.recovered:
                held[place] = _recovered(held[place], settled.recovered[gap], block.truths[gap])
            else:
                released.dropped.append(len(released.items) + place)
            yield Fate(row, FRAME_STRUCT.unpack_from(held[place])[0], bool(settled.recovered))
        released.items += held
        released.times_ns += [now_ns] * len(held)
        block.held, block.truths = [], []


def _recovered(item: bytes, payload: bytes, truth: bytes) -> bytes:
    """It is wrong if a frame that it came from had an undetected error."""
    *fields, _, flags = FRAME_STRUCT.unpack_from(item)
    own = payload[: len(truth)]
    wrong_bits = (int.from_bytes(own) ^ int.from_bytes(truth)).bit_count()
    record = FRAME_STRUCT.pack(*fields, wrong_bits, flags | RECOVERED)
    return record + own + item[_PAYLOAD_AT + len(own) :]
