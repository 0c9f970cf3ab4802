"""Finds the messages that a broker acknowledges and then drops.

Mosquitto does that above its `message_size_limit`. Listening to all that we publish would double
the traffic, so we listen only for a message of a size whose fate is not yet known.
"""

import math
import time

from pipeline.logs import log
from pipeline.mqtt.connection import Connection
from pipeline.mqtt.message import Message, Receipt
from pipeline.mqtt.probe import overhear

_RECHECK_S = 60  # A limit can be raised while the broker runs.
_MOST_UNEXPLAINED = 3
_LONGEST_OVER_WEBSOCKET = 2**14  # Mosquitto takes seconds to send a longer one that way.


class Witness:
    """Publishes on a connection that has no subscriptions."""

    def __init__(self, connection: Connection, probe_topic: str) -> None:
        self._connection, self._probe_topic = connection, probe_topic
        self._client = connection.client
        self._passing, self._dropped = -1, math.inf  # the largest and the smallest, on that client
        self._dropped_at = 0.0
        self._topics_heard: set[str] = set()
        self._unexplained = 0  # silences

    async def publish(self, message: Message, receipt: Receipt) -> None:
        """Returns when the message is on its way, so a slow broker slows the caller."""
        connection, size = self._connection, len(message.payload)
        if not self._client or self._client.ended:
            await connection.until_connected()
            self._client, self._passing, self._dropped = connection.client, -1, math.inf
        if size >= self._dropped and time.monotonic() - self._dropped_at < _RECHECK_S:
            connection.send(message, lambda refusal: receipt(refusal or _dropped(size)))
        elif size <= self._passing or not self._can_listen(size):
            connection.send(message, receipt)
        else:
            receipt(await self._publish_and_listen(message))
        await connection.until_sent()

    def _can_listen(self, size: int) -> bool:
        is_slow = self._connection.address.uses_websocket and size > _LONGEST_OVER_WEBSOCKET
        return not is_slow and (self._unexplained < _MOST_UNEXPLAINED or bool(self._topics_heard))

    async def _publish_and_listen(self, message: Message) -> str | None:
        size = len(message.payload)
        refusal, is_heard = await overhear(self._connection, message)
        if refusal:
            return refusal
        if is_heard:
            self._topics_heard.add(message.topic)
        elif await self._was_dropped(message, is_heard):
            self._dropped, self._dropped_at = size, time.monotonic()
            return _dropped(size)
        elif is_heard is False:
            self._unexplained += 1
            if self._unexplained == 1:
                log.warning(
                    "The sink does not hear its own message. If access rules only forbid it to "
                    "read this topic, all is well. Otherwise messages are lost uncounted.",
                    topic=message.topic,
                )
        self._passing = size
        return None

    async def _was_dropped(self, message: Message, is_heard: bool | None) -> bool:
        """Silence may only mean that we may not read that topic. Then our own has to tell."""
        if is_heard is False and message.topic in self._topics_heard:
            return True
        return bool(await self._hears(0)) and await self._hears(len(message.payload)) is False

    async def _hears(self, size: int) -> bool | None:
        refusal, is_heard = await overhear(
            self._connection, Message(self._probe_topic, bytes(size))
        )
        return None if refusal else is_heard


def _dropped(size: int) -> str:
    return (
        f"the broker took it and did not pass it on: its {size} bytes seem to be past a limit, "
        "such as Mosquitto's message_size_limit"
    )
