"""How much a TCP end reads at a time and lets wait, for the speed and the delay of its link."""

import math
from typing import NamedTuple, Self

from pipeline.runtime.endpoints.tcp_stream import ACK_BYTES
from stages.settings import SECOND_NS, PathParams

LARGEST_CHUNK = 2**16

_CHUNK_S = 0.008  # of airtime: the turn of one connection
_BACKLOG_S = 0.064  # enough to keep the link busy while the encoder's word gets to the source
_LARGEST_WINDOW = 2**24


class Sizes(NamedTuple):
    chunk_bytes: int
    most_waiting: int  # chunks
    window_bytes: int

    @classmethod
    def of(cls, outward: PathParams, inward: PathParams, frame_bits: int) -> Self:
        rate = outward.bit_rate / 8
        frame = frame_bits // math.gcd(8, frame_bits)  # Whole frames, in a whole number of bytes.
        chunk = frame * max(1, int(min(rate * _CHUNK_S, LARGEST_CHUNK) // frame))
        there_and_back_ns = sum(way.delay_ns + way.jitter_ns for way in (outward, inward))
        # Retransmissions take a few round trips, in which the link should not run dry.
        in_flight = rate * (4 * there_and_back_ns / SECOND_NS + 2 * _BACKLOG_S)
        return cls(
            chunk,
            max(3, min(16, round(_BACKLOG_S * rate / chunk))),
            int(min(4 * ACK_BYTES + in_flight, _LARGEST_WINDOW)),
        )
