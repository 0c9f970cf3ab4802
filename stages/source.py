"""The source stage, and the finite supplies of frames that it draws on."""

from functools import cache
from typing import Protocol

import numpy as np

from coding.arrays import Integers, Rows, bytes_for
from coding.noise.rng import derive_seed, uniform
from stages.base.stage import Stage
from stages.io.endpoints import ByteReader
from stages.io.framing import Cutter
from stages.settings import SECOND_NS, Link
from stages.transport.bus import Bus
from stages.transport.clock import WallClock
from stages.transport.envelope import FRAME, TIMED, Envelope, Hop


class Supply(Protocol):
    async def next(self, limit: int) -> Envelope:
        """About `limit` frames at most, not yet numbered. The final envelope is marked `last`."""


class SourceStage(Stage):
    """Numbers the frames and starts link time."""

    def __init__(self, link: Link, bus: Bus, wall: WallClock, supply: Supply) -> None:
        super().__init__(link, bus, wall)
        self._supply = supply
        self._frames = self._outlet(Hop.FRAMES)

    async def _work(self) -> None:
        self.clock.follow(0)
        offered = 0
        ended = False
        while True:
            while ended or not self._frames.has_room:
                await self._wait()
            envelope = await self._supply.next(self.batch_frames)
            count = len(envelope.records)
            envelope.records["frame"] = np.arange(offered, offered + count)
            offered += count
            ended = envelope.last
            if not ended:
                _keep_freed_memory()
            self._frames.send(envelope)


@cache
def _keep_freed_memory() -> None:
    """Once it has freed a large block, glibc keeps the memory of spent envelopes.

    Else the page faults take a sixth of a quick link's time. A second block would come from the
    heap, which NumPy would then mark for huge pages.
    """
    np.empty(2**24, np.uint8)


class Arrivals:
    """When a random source's frames come. The first comes at 0."""

    def __init__(self, rate: float, seed: int, *, is_periodic: bool) -> None:
        self._gap_ns, self._is_periodic = SECOND_NS / rate, is_periodic
        self._seed = derive_seed(seed, "arrivals")
        self._count = self._next_ns = 0

    def next_ns(self, count: int) -> Integers:
        first, self._count = self._count, self._count + count
        if self._is_periodic:
            times_ns: Integers = np.rint(np.arange(first, self._count) * self._gap_ns).astype(
                np.int64
            )
            return times_ns
        gaps = -np.log1p(-uniform(self._seed, first, count)) * self._gap_ns
        gaps_ns = np.rint(gaps).astype(np.int64)
        times_ns = self._next_ns + np.cumsum(gaps_ns) - gaps_ns
        self._next_ns += int(gaps_ns.sum())
        return times_ns


class RandomSupply:
    def __init__(
        self, frames: int, payload_bits: int, seed: int, arrivals: Arrivals | None = None
    ) -> None:
        """Without `arrivals`, a frame is there whenever the link can take one."""
        self._left, self._arrivals = frames, arrivals
        self._payload_bits = payload_bits
        self._generator = np.random.PCG64(derive_seed(seed, "source"))

    async def next(self, limit: int) -> Envelope:
        count = min(limit, self._left)
        self._left -= count
        width = bytes_for(self._payload_bits)
        # Whole draws for each frame, so that its bytes do not depend on the batch it is in.
        draws = self._generator.random_raw((count, -(-width // 8))).astype("<u8", copy=False)
        payload = np.ascontiguousarray(draws.view(np.uint8)[:, :width])
        payload[:, -1] &= (0xFF << -self._payload_bits % 8) & 0xFF
        frames = frames_of(payload, np.full(count, self._payload_bits), last=not self._left)
        if self._arrivals:
            frames.records["offered_ns"], frames.records["flags"] = (
                self._arrivals.next_ns(count),
                TIMED,
            )
        return frames


class StreamSupply:
    def __init__(self, reader: ByteReader, payload_bits: int) -> None:
        self._reader = reader
        self._payload_bits = payload_bits
        self._cutter = Cutter(payload_bits)

    async def next(self, limit: int) -> Envelope:
        while True:
            data = await self._reader.read(max(1, limit * self._payload_bits // 8))
            payload, sizes = self._cutter.cut(data, end=not data)
            if len(sizes) or not data:
                return frames_of(payload, sizes, last=not data)


def frames_of(payload: Rows, sizes: Integers, *, last: bool = False) -> Envelope:
    records = np.zeros(len(sizes), FRAME)
    records["payload_bits"] = sizes
    return Envelope(records, payload=payload, last=last)
