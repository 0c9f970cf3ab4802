"""What a broker answers, or fails to answer, on one connection.

A broker deals with a client's packets in order. So the answer to a ping shows that it has read
the QoS 0 messages before it, and tells a broker that ignores a packet from one that is paused.
"""

import asyncio
import math
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.reasoncodes import ReasonCode

from pipeline.mqtt.message import IGNORED, Receipt
from pipeline.mqtt.packets import PINGREQ, PINGRESP, PUBACK, PUBCOMP, PUBREC, PUBREL, pack_reply

_BEFORE_PING_S = 1.0
_AFTER_PING_S = 3.0
_FENCE_GAP_S = 0.005  # A ping costs more than a message, so those of a steady stream share one.
_FIRST_FAILURE_CODE = 0x80
_PING = bytes([PINGREQ, 0])


class Acknowledgements:
    def __init__(
        self, paho: Any, write: Callable[[bytes], None], on_given_up: Callable[[], None]
    ) -> None:
        self._paho, self._write, self._on_given_up = paho, write, on_given_up
        self._loop = asyncio.get_running_loop()
        self._by_packet_id: dict[int, tuple[Receipt, set[int]]] = {}
        self._cohort: set[int] = set()  # unanswered packets of about one age, which share a timer
        self._cohort_closes_at = self._next_fence_at = -math.inf
        self._since_ping: list[Receipt] = []
        self._pings: deque[Callable[[], None]] = deque()
        self._planned_fence: asyncio.Handle | None = None
        self._is_fencing = self._ended = False
        paho._send_pingreq = self.ping

    def expect(self, qos: int, receipt: Receipt) -> int:
        """Call it just before a PUBLISH is written. Returns its packet id, or 0 at QoS 0."""
        if not qos:
            self._since_ping.append(receipt)
            if len(self._since_ping) == 1:
                self._plan_fence()
            return 0
        while (packet_id := int(self._paho._mid_generate())) in self._by_packet_id:
            pass
        self._by_packet_id[packet_id] = receipt, self._join_cohort(packet_id)
        return packet_id

    def take(self, first: int, body: bytearray) -> bool:
        """Deal with a packet if it answers a PUBLISH or a ping, and say whether it did."""
        if first == PINGRESP and not body:
            self._paho._ping_t = 0
            if self._pings:
                self._pings.popleft()()
            return True
        if first not in (PUBACK, PUBREC, PUBCOMP) or len(body) < 2:
            return False
        packet_id = body[0] << 8 | body[1]
        if len(body) > 2 and body[2] >= _FIRST_FAILURE_CODE:
            self._settle(packet_id, f"the broker says: {_reason(body[2])}")
        elif first == PUBREC:
            self._write(pack_reply(PUBREL, packet_id))
        else:
            self._settle(packet_id, None)
        return True

    def fence(self) -> None:
        """Ping now for the QoS 0 messages that await a receipt, unless such a ping is out."""
        if self._planned_fence is None or self._ended:
            return
        self._planned_fence.cancel()
        self._planned_fence, self._is_fencing = None, True
        self._next_fence_at = self._loop.time() + _FENCE_GAP_S
        receipts, self._since_ping = self._since_ping, []

        def confirm() -> None:
            for receipt in receipts:
                receipt(None)
            self._is_fencing = False
            self._plan_fence()

        self.ping(confirm)

    def watch(self, is_answered: Callable[[], bool], on_ignored: Callable[[], None]) -> None:
        def unless_answered(seconds: float, step: Callable[[], object]) -> None:
            self._loop.call_later(seconds, lambda: self._ended or is_answered() or step())

        unless_answered(
            _BEFORE_PING_S, lambda: self.ping(lambda: unless_answered(_AFTER_PING_S, on_ignored))
        )

    def ping(self, on_answer: Callable[[], None] = lambda: None) -> None:
        self._pings.append(on_answer)
        self._paho._ping_t = time.monotonic()  # Its keepalive hangs up if no answer comes.
        self._write(_PING)

    def end(self) -> None:
        self._ended = True

    def _plan_fence(self) -> None:
        if self._planned_fence or self._is_fencing or not self._since_ping:
            return
        if self._loop.time() < self._next_fence_at:
            self._planned_fence = self._loop.call_at(self._next_fence_at, self.fence)
        else:  # Ahead of the writer's turn, so a lone message and its ping go together.
            self._planned_fence = self._loop.call_soon(self.fence)

    def _join_cohort(self, packet_id: int) -> set[int]:
        if (now := self._loop.time()) > self._cohort_closes_at:
            cohort = self._cohort = set()
            self._cohort_closes_at = now + _BEFORE_PING_S / 20
            self.watch(lambda: not cohort, self._give_up)
        self._cohort.add(packet_id)
        return self._cohort

    def _settle(self, packet_id: int, refusal: str | None) -> None:
        if awaited := self._by_packet_id.pop(packet_id, None):
            receipt, cohort = awaited
            cohort.remove(packet_id)
            receipt(refusal)

    def _give_up(self) -> None:
        awaited, self._by_packet_id = list(self._by_packet_id.values()), {}
        for _, cohort in awaited:
            cohort.clear()
        oldest, _ = awaited[0]
        oldest(IGNORED)
        self._on_given_up()


def _reason(code: int) -> str:
    for packet_type in (PacketTypes.PUBACK, PacketTypes.DISCONNECT):
        with suppress(KeyError, ValueError):
            return str(ReasonCode(packet_type, identifier=code)).lower()
    return f"reason code 0x{code:02X}"
