"""Releases frames in order, and fills a block's gaps from its repair frames."""

from typing import NamedTuple

import numpy as np

from coding.packet_code import PacketCode
from stages.transport.envelope import joined_rows


class Settled(NamedTuple):
    """A block that had gaps."""

    gaps: list[int]  # their places in it
    recovered: list[bytes] | None  # their payloads, or None if the block has failed


class BlockReceiver:
    """It sees what a real one would: payloads, erasures, and each frame's place in its block."""

    def __init__(self, code: PacketCode, width: int) -> None:
        self._code, self._width = code, width
        self._data: list[bytes] = []
        self._gaps: list[int] = []
        self._repair: dict[int, bytes] = {}
        self._repairs_seen = 0

    def take_data(self, payload: bytes | None) -> bool:
        """None is an erasure. Returns whether the frame goes on at once, as no gap is before it."""
        if payload is None:
            self._gaps.append(len(self._data))
        self._data.append((payload or b"").ljust(self._width, b"\0"))
        return not self._gaps

    def take_repair(self, payload: bytes | None) -> Settled | None:
        """Any k of a block's n frames give all k. If fewer come, the last one shows it."""
        gaps, settled = self._gaps, None
        if gaps and payload is not None:
            self._repair[self._repairs_seen] = payload.ljust(self._width, b"\0")
        self._repairs_seen += 1
        is_last = self._repairs_seen == self._code.n - self._code.k
        if gaps and ((is_enough := len(self._repair) == len(gaps)) or is_last):
            recovered = self._recover() if is_enough else None
            settled, self._gaps = Settled(gaps, recovered), []
        if is_last:
            self._data, self._repair, self._repairs_seen = [], {}, 0
        return settled

    def _recover(self) -> list[bytes]:
        data, repair = joined_rows(self._data), joined_rows(list(self._repair.values()))
        which = np.array(list(self._repair), np.int64)
        self._code.recover(data, np.array(self._gaps, np.int64), repair, which)
        return [data[place].tobytes() for place in self._gaps]
