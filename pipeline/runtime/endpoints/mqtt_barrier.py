"""Finds out when a broker has passed on all that other clients have written to it.

MQTT keeps order only for one publisher, so a single marker would overtake another's backlog. But a
broker serves its clients in turn: while there is a backlog, some of it comes between the markers
of a train. Traffic that merely goes on leaves gaps, which a train fits into.
"""

import asyncio
import secrets
import sys
from contextlib import suppress

from pipeline.mqtt.connection import Connection, Message
from pipeline.mqtt.subscriptions import Handler
from pipeline.runtime.endpoints.interface import OnBroker

# Nagle's algorithm, which paho leaves on, keeps a publisher's data until the broker's delayed ACK.
# That takes 40 ms on Linux, and up to 200 ms elsewhere.
_DELAYED_ACK_S = 0.1 if sys.platform == "linux" else 0.25
_MARKERS = 4  # in a train
_CLEAR_TRAINS = 3  # in a row, since turns are not exactly fair
_LOST_S = 1.0


class Barrier(OnBroker):
    def __init__(self, connection: Connection, topic: str) -> None:
        super().__init__(connection)
        self._topic = topic
        self._heard = 0
        self._echoes: dict[bytes, asyncio.Future[int]] = {}  # how many were heard before each
        self._is_subscribed = self._has_echoed = False

    def counting(self, handler: Handler) -> Handler:
        """For the source's subscriptions, which may take in the markers too."""

        def hear(message: Message) -> None:
            if message.topic != self._topic:
                self._heard += 1
                handler(message)

        return hear

    async def catch_up(self) -> None:
        if not self._is_subscribed:
            await self.connection.subscribe(self._topic, self._hear_marker, qos=1)
            self._is_subscribed = True
        await asyncio.sleep(_DELAYED_ACK_S)
        clear = 0
        while clear < _CLEAR_TRAINS:
            clear = clear + 1 if await self._is_train_clear() else 0

    def lag(self) -> str:
        broker = f"The broker at {self.connection.address}"
        if self._has_echoed:
            return f"{broker} has not caught up with its publishers."
        return f"{broker} has not passed on a marker. Do its access rules allow {self._topic}?"

    async def _is_train_clear(self) -> bool:
        await self.connection.until_connected()
        train = {secrets.token_bytes(8): asyncio.Future[int]() for _ in range(_MARKERS)}
        self._echoes |= train
        try:
            for marker in train:  # At QoS 0 it would pass what the broker has queued for us.
                self.connection.publish(self._topic, marker, qos=1)
            with suppress(TimeoutError):
                async with asyncio.timeout(_LOST_S):
                    return len({await echo for echo in train.values()}) == 1
            return False
        finally:
            for marker in train:
                del self._echoes[marker]

    def _hear_marker(self, message: Message) -> None:
        self._has_echoed = True
        if (echo := self._echoes.get(message.payload)) and not echo.done():
            echo.set_result(self._heard)
