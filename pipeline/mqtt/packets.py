"""The bytes of the packets that every message needs (MQTT 3.1.1, sections 2.2 and 3.3 to 3.7).

paho reads and writes the others. For these, its objects cost far more than the packet does.
"""

from collections.abc import Iterator
from functools import lru_cache

from pipeline.mqtt.message import Message

# The first byte of each.
PUBLISH, PUBACK, PUBREC, PUBREL, PUBCOMP = 0x30, 0x40, 0x50, 0x62, 0x70
PINGREQ, PINGRESP = 0xC0, 0xD0
NO_PROPERTIES = b"\0"

_AT_QOS_0_OR_1 = frozenset(PUBLISH | flags for flags in range(16) if not flags & 0b0100)
_LONGEST = 2**28 - 1


class Splitter:
    """Cuts a stream into packets, wherever its reads end."""

    def __init__(self) -> None:
        self._buffer = bytearray()

    def split(self, data: bytes) -> Iterator[tuple[int, bytearray]]:
        """The first byte and the body of each packet that this read completes."""
        buffer = self._buffer
        buffer += data
        while (size := len(buffer)) > 1:
            length, start = buffer[1] & 0x7F, 2
            while buffer[start - 1] > 0x7F:
                if start == 5:
                    raise ValueError("A packet's length has more than four bytes.")
                if start == size:
                    return
                length |= (buffer[start] & 0x7F) << 7 * (start - 1)
                start += 1
            if size < (end := start + length):
                return
            packet = buffer[0], buffer[start:end]
            del buffer[:end]  # A bytearray does this without moving the rest.
            yield packet


def pack_publish(message: Message, packet_id: int = 0, properties: bytes = b"") -> bytes:
    r"""`properties` are packed already, and empty only in MQTT 3.1.1.

    >>> pack_publish(Message("a/b", b"hi", qos=1), packet_id=10)
    b'2\t\x00\x03a/b\x00\nhi'
    """
    topic, payload, qos, retained, _ = message
    name = topic.encode()
    if qos:
        properties = packet_id.to_bytes(2) + properties
    length = _pack_length(2 + len(name) + len(properties) + len(payload))
    first = PUBLISH | qos << 1 | retained
    return b"%c%b%b%b%b%b" % (first, length, len(name).to_bytes(2), name, properties, payload)


def unpack_plain_publish(first: int, body: bytearray, mqtt_5: bool) -> tuple[Message, int] | None:
    """The message and packet id of a well-formed PUBLISH below QoS 2, if it has no properties."""
    if first not in _AT_QOS_0_OR_1 or len(body) < 2:
        return None
    qos, topic_end = first >> 1 & 1, 2 + (body[0] << 8 | body[1])
    id_end = topic_end + 2 * qos
    start = id_end + mqtt_5
    if topic_end == 2 or len(body) < start or (mqtt_5 and body[id_end]):
        return None
    message = Message(body[2:topic_end].decode(), bytes(body[start:]), qos, first & 1 == 1)
    return message, int.from_bytes(body[topic_end:id_end]) if qos else 0


def pack_reply(first: int, packet_id: int) -> bytes:
    """A PUBACK or PUBREL that reports success, which is the same in MQTT 5."""
    return b"%c\2%b" % (first, packet_id.to_bytes(2))


@lru_cache(maxsize=1024)
def _pack_length(length: int) -> bytes:
    if length < 0x80:
        return length.to_bytes()
    if length > _LONGEST:
        raise ValueError(f"An MQTT packet holds at most {_LONGEST} bytes.")
    return (length & 0x7F | 0x80).to_bytes() + _pack_length(length >> 7)
