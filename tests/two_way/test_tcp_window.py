"""Two twins joined in memory, with no socket and no link."""

import random
from collections import deque
from unittest.mock import Mock

import pytest

from pipeline.runtime.endpoints.tcp_stream import ACK_BYTES, Kind, Stream

CHUNK = bytes(2**15)


class End:
    """A stream, with its trunk and its transport."""

    def __init__(self, window):
        self.window, self.said, self.is_reading = window, deque(), True
        self.stream = Stream(self, "twin")
        self.stream.connection_made(self)

    def buffer_for(self, stream):
        return memoryview(CHUNK)

    def window_bytes(self, stream):
        return self.window

    def put(self, stream, payload, header):
        self.said.append((payload, header))

    def may_read(self, stream):
        return True

    def get_extra_info(self, name):
        return Mock()

    def write(self, data):
        pass

    def pause_reading(self):
        self.is_reading = False

    def resume_reading(self):
        self.is_reading = True


def round_trip(sender, receiver):
    """Sends until the window is full. Returns the bytes sent, and the ACKs that came for them."""
    sent = 0
    while sender.is_reading:
        sender.stream.buffer_updated(len(sender.stream.get_buffer(-1)))
        receiver.stream.take(*sender.said.popleft())
        sent += len(CHUNK)
    acks = [header for _, header in receiver.said if header.kind == Kind.ACK]
    while receiver.said:
        sender.stream.take(*receiver.said.popleft())
    return sent, len(acks)


@pytest.mark.parametrize(("window", "acks"), [(4 * ACK_BYTES, 4), (2**24, 8)])
def test_a_window_takes_few_acks_however_large(window, acks):
    assert round_trip(End(window), End(4 * ACK_BYTES)) == (window, acks)


def test_no_change_of_the_window_stalls_a_stream():
    rng, sender, receiver = random.Random(1), End(2**24), End(2**24)
    for _ in range(100):
        sender.window, receiver.window = (int(2 ** rng.uniform(18, 24)) for _ in range(2))
        round_trip(sender, receiver)
        sender.window = 4 * ACK_BYTES
        sender.stream.go_on()
        assert sender.is_reading
