import itertools
import random

import pytest
from paho.mqtt.client import CallbackAPIVersion, Client, MQTTv5, MQTTv311
from paho.mqtt.packettypes import PacketTypes

from pipeline.mqtt.message import Message
from pipeline.mqtt.packets import (
    NO_PROPERTIES,
    PUBACK,
    PUBREL,
    Splitter,
    pack_publish,
    pack_reply,
    unpack_plain_publish,
)
from pipeline.mqtt.properties import properties_of

# With a header of 7 to 10 bytes, these lie on each side of each step in the length's size.
SIZES = [0, 1, *range(116, 122), *range(16372, 16378), *range(2**21 - 12, 2**21 - 6)]


def by_paho(method, *arguments, mqtt_5=False, **options):
    """The bytes that one of paho's own methods would send."""
    paho = Client(CallbackAPIVersion.VERSION2, protocol=MQTTv5 if mqtt_5 else MQTTv311)
    packets = []
    paho._sock, paho._packet_queue = True, lambda _, packet, *__: packets.append(bytes(packet))
    getattr(paho, method)(*arguments, **options)
    paho._sock = None
    return packets[0]


def published_by_paho(message, packet_id, **options):
    topic, payload, qos, retained, _ = message
    return by_paho("_send_publish", packet_id, topic.encode(), payload, qos, retained, **options)


def split(*reads):
    splitter = Splitter()
    return [packet for data in reads for packet in splitter.split(data)]


@pytest.mark.parametrize("mqtt_5", [False, True])
@pytest.mark.parametrize("qos", [0, 1, 2])
def test_a_publish_is_written_and_read_as_paho_writes_it(qos, mqtt_5):
    for size, retained in zip(SIZES, itertools.cycle([False, False, True])):
        message = Message("é/b1", random.Random(size).randbytes(size), qos, retained)
        theirs = published_by_paho(message, 0x1234, mqtt_5=mqtt_5)
        assert pack_publish(message, 0x1234, NO_PROPERTIES * mqtt_5) == theirs
        repeated = published_by_paho(message, 0x1234, mqtt_5=mqtt_5, dup=qos > 0)
        expected = None if qos == 2 else (message, 0x1234 * qos)
        read = [unpack_plain_publish(*packet, mqtt_5) for packet in split(theirs, repeated)]
        assert read == [expected, expected]


def test_properties_are_written_as_paho_does_and_left_for_it_to_read():
    message = Message("a", b"{}", qos=1)
    properties = properties_of(PacketTypes.PUBLISH, ContentType="application/json")
    theirs = published_by_paho(message, 7, mqtt_5=True, properties=properties)
    assert pack_publish(message, 7, properties.pack()) == theirs
    assert unpack_plain_publish(*split(theirs)[0], mqtt_5=True) is None


def test_replies_are_as_paho_writes_them():
    assert pack_reply(PUBACK, 0xABCD) == by_paho("_send_puback", 0xABCD)
    assert pack_reply(PUBREL, 1) == by_paho("_send_pubrel", 1)


@pytest.mark.parametrize("seed", range(20))
def test_packets_come_out_whole_wherever_the_reads_end(seed):
    rng = random.Random(seed)
    sizes = rng.choices([0, 1, 30, 121, 122, 123, 124, 125, 300, 16400], k=8)
    messages = [Message("t", rng.randbytes(size), rng.randrange(2)) for size in sizes]
    stream = b"".join(published_by_paho(message, 1) + b"\xd0\0" for message in messages)
    whole = split(stream)
    assert [unpack_plain_publish(*packet, False)[0] for packet in whole[::2]] == messages
    assert whole[1::2] == [(0xD0, b"")] * len(messages)
    assert split(*(bytes([byte]) for byte in stream)) == whole
    for _ in range(20):
        cuts = sorted(rng.choices(range(len(stream)), k=rng.randrange(1, 30)))
        assert split(*(stream[a:b] for a, b in itertools.pairwise([0, *cuts, None]))) == whole


@pytest.mark.parametrize("body", [b"", b"\0", b"\0\0\0\1", b"\0\5abc", b"\0\1a\0"])
def test_a_malformed_publish_is_not_taken_for_a_message(body):
    assert unpack_plain_publish(0x32, bytearray(body), mqtt_5=False) is None


def test_a_length_of_five_bytes_is_refused():
    with pytest.raises(ValueError, match="four bytes"):
        split(b"\x30\x80\x80\x80\x80\x01")
