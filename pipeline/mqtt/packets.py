"""The bytes of the packets that every message needs (MQTT 3.1.1, sections 2.2 and 3.3 to 3.7).

paho reads and writes the others. For these, its objects cost far more than the packet does.
"""

from pipeline.mqtt.message import Message

# The first byte of each.
PUBLISH, PUBACK, PUBREC, PUBREL, PUBCOMP = 0x30, 0x40, 0x50, 0x62, 0x70
NO_PROPERTIES = b"\0"

_AT_QOS_0_OR_1 = frozenset(PUBLISH | flags for flags in range(16) if not flags & 0b0100)
_LONGEST = 2**28 - 1


class Splitter:
    """Cuts a stream into packets, wherever its reads end."""

    def __init__(self) -> None:
        self._buffer = bytearray()

    def feed(self, data: bytes) -> None:
        self._buffer += data

    def take(self) -> tuple[int, bytearray] | None:
        """The next packet's first byte and body, if all of it is here."""
        buffer, length = self._buffer, 0
        for start in (2, 3, 4, 5):
            if len(buffer) < start:
                return None
            digit = buffer[start - 1]
            length |= (digit & 0x7F) << 7 * (start - 2)
            if digit < 0x80:
                if len(buffer) < (end := start + length):
                    return None
                packet = buffer[0], buffer[start:end]
                del buffer[:end]  # A bytearray does this without moving the rest.
                return packet
        raise ValueError("A packet's length has more than four bytes.")


def pack_publish(message: Message, packet_id: int = 0, properties: bytes = b"") -> bytes:
    r"""`properties` are packed already, and empty only in MQTT 3.1.1.

    >>> pack_publish(Message("a/b", b"hi", qos=1), packet_id=10)
    b'2\t\x00\x03a/b\x00\nhi'
    """
    topic, payload, qos, retained, _ = message
    name = topic.encode()
    header = len(name).to_bytes(2) + name + (packet_id.to_bytes(2) if qos else b"") + properties
    length = _pack_length(len(header) + len(payload))
    return b"%c%b%b%b" % (PUBLISH | qos << 1 | retained, length, header, payload)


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


def _pack_length(length: int) -> bytes:
    if length < 0x80:
        return length.to_bytes()
    if length > _LONGEST:
        raise ValueError(f"An MQTT packet holds at most {_LONGEST} bytes.")
    return (length & 0x7F | 0x80).to_bytes() + _pack_length(length >> 7)
