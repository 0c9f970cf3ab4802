"""Each frame goes on air once, as soon as it has come and the air is free."""

import math

from coding.arrays import Integers
from coding.compiled import kernel
from stages.conditions import LinkAt
from stages.duty_cycle import Silence
from stages.settings import SECOND_NS
from stages.transport.clock import END_OF_TIME_NS, NEVER
from stages.transport.envelope import (
    Envelope,
    Records,
)


class FecTransmitter:
    def __init__(self, link_at: LinkAt) -> None:
        self.due_ns = NEVER
        self.now_ns = 0  # when the last frame left
        self._link_at = link_at
        self._offers: list[tuple[Envelope, Integers]] = []
        self._closed = False
        self._path_until_ns = 0
        self._silence = Silence()
        self._transmissions = 0

    @property
    def wants_frames(self) -> bool:
        return not self._offers and not self._closed

    @property
    def done(self) -> bool:
        return not self._offers and self._closed

    def reached_ns(self, clock_ns: int) -> int:
        is_behind = self._offers and not clock_ns < self.due_ns < NEVER
        return min(self._next_start_ns(), clock_ns) if is_behind else clock_ns

    def revise(self, at_ns: int) -> None:
        self._path_until_ns = 0
        self._silence.shorten(self._link_at, at_ns)

    def offer(self, encoded: Envelope, bits_on_air: Integers) -> None:
        self._offers.append((encoded, bits_on_air))

    def close(self) -> None:
        self._closed = True

    def hear(self, feedback: Envelope) -> None:
        """FEC has no feedback."""

    def take(self, until_ns: int, limit: int) -> Envelope | None:
        parts: list[Envelope] = []
        while self._offers and limit and (part := self._take_of_first(until_ns, limit)):
            parts.append(part)
            limit -= len(part.records)
            if self.due_ns != NEVER:
                break
        return Envelope.concatenated(parts) if parts else None

    def _take_of_first(self, until_ns: int, limit: int) -> Envelope | None:
        if self._path_until_ns != NEVER and self._next_start_ns() >= self._path_until_ns:
            link, self._path_until_ns = self._link_at(self._next_start_ns())
            self._path = link.path
        waiting, bits_on_air = self._offers[0]
        count, self.due_ns = _time_frames(
            waiting.records,
            bits_on_air[:limit],
            self._transmissions,
            float(self._path.bit_rate),
            float(self._path.silence),
            self._silence.until_ns,
            self._path_until_ns,
            until_ns,
        )
        if not count:
            return None
        self._transmissions += count
        start_ns, self.now_ns = waiting.records.item(count - 1)[4:6]
        self._silence.begin(self._path, start_ns, self.now_ns)
        if count == len(bits_on_air):
            del self._offers[0]
            return waiting
        self._offers[0] = waiting.rows(count), bits_on_air[count:]
        return waiting.rows(0, count)

    def _next_start_ns(self) -> int:
        offered_ns: int = self._offers[0][0].records["offered_ns"].item(0)
        return max(self._silence.until_ns, offered_ns)


@kernel
def _time_frames(
    records: Records,
    bits: Integers,
    first: int,
    bit_rate: float,
    silence: float,
    free_ns: int,
    before_ns: int,
    until_ns: int,
) -> tuple[int, int]:
    """Time the frames that start before one time and end by another.

    Returns their number, and when the clock lets the next one go.
    """
    for row in range(len(bits)):
        record = records[row]
        start_ns = max(record["offered_ns"], free_ns)
        end_ns = start_ns + math.ceil(bits[row] * SECOND_NS / bit_rate)
        if start_ns >= before_ns or (row and start_ns > END_OF_TIME_NS):
            return row, NEVER
        if end_ns > until_ns:
            return row, end_ns
        record["transmission"], record["attempt"] = first + row, 1
        record["first_sent_ns"] = record["start_ns"] = start_ns
        record["end_ns"] = end_ns
        free_ns = end_ns + math.ceil((end_ns - start_ns) * silence)
    return len(bits), NEVER
