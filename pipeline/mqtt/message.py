"""One MQTT message, coming or going."""

from typing import NamedTuple


class Message(NamedTuple):
    topic: str
    payload: bytes
    qos: int = 0
    retained: bool = False
