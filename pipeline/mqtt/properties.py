"""The properties of an MQTT 5 message that belong to it from end to end (section 3.3.2.3)."""

from base64 import b64decode, b64encode
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties, VariableByteIntegers

from pipeline.logs import SampledLog

_CARRIED = (
    "PayloadFormatIndicator",
    "MessageExpiryInterval",
    "ContentType",
    "ResponseTopic",
    "CorrelationData",
    "UserProperty",
)
_unreadable = SampledLog("message passes without its MQTT 5 properties")


def as_plain(properties: Properties) -> dict[str, Any] | None:
    plain = {name: getattr(properties, name) for name in _CARRIED if hasattr(properties, name)}
    if "CorrelationData" in plain:
        plain["CorrelationData"] = b64encode(plain["CorrelationData"]).decode()
    return plain or None


def for_publish(plain: dict[str, Any], payload: bytes) -> bytes:
    values = dict(plain)
    if "CorrelationData" in values:
        values["CorrelationData"] = b64decode(values["CorrelationData"])
    # Noise can spoil UTF-8, and a broker may refuse a payload that is not what it claims.
    if values.get("PayloadFormatIndicator") and not _is_utf8(payload):
        del values["PayloadFormatIndicator"]
    return bytes(properties_of(PacketTypes.PUBLISH, **values).pack())  # type: ignore[no-untyped-call]


def properties_of(packet_type: int, **values: Any) -> Properties:
    properties: Properties = Properties(packet_type)  # type: ignore[no-untyped-call]
    for name, value in values.items():
        setattr(properties, name, value)
    return properties


def _is_utf8(payload: bytes) -> bool:
    with suppress(UnicodeDecodeError):
        payload.decode()
        return True
    return False


def with_readable_properties(paho: Any, handle_publish: Callable[[], object]) -> object:
    """paho hangs up on a property that it dislikes, and the broker sends that message again."""
    try:
        return handle_publish()
    except Exception as error:
        _unreadable.warn(reason=str(error))
        packet = paho._in_packet
        packet["packet"] = _without_properties(packet["packet"], qos=packet["command"] >> 1 & 3)
        packet["remaining_length"] = len(packet["packet"])
        return handle_publish()


def _without_properties(publish: bytes, qos: int) -> bytearray:
    """A PUBLISH packet's body, with its properties cut out."""
    start = 2 + int.from_bytes(publish[:2]) + 2 * bool(qos)
    length, length_bytes = VariableByteIntegers.decode(publish[start:])  # type: ignore[no-untyped-call]
    return bytearray(publish[:start] + b"\0" + publish[start + length_bytes + length :])
