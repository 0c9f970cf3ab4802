"""The efficiency to which a long run tends: payload bits delivered right per bit time.

Each formula is what one transmission delivers, divided by the mean time for which it holds the
link. They take transmissions to be alike and independent, and feedback never to be lost.

- `rate` is payload bits / bits on air.
- `right` is the chance that a transmission is accepted and right.
- A slot is the airtime of one frame, and a wait counts slots from that frame's last bit.
- `round_trip` is the wait for an ACK or NAK: twice the delay, plus the answer's own airtime.
- `timeout` is the wait after a frame that was lost. It is no shorter than the round trip.
"""

import math


def streaming_efficiency(rate: float, right: float) -> float:
    """FEC, or selective repeat with a window that never stalls: no slot is idle or wasted.

    >>> streaming_efficiency(rate=0.5, right=0.9)
    0.45
    """
    return rate * right


def stop_and_wait_efficiency(
    rate: float, right: float, round_trip: float, *, lost: float = 0.0, timeout: float = 0.0
) -> float:
    """Every transmission is followed by a wait, for its answer or for its timeout.

    >>> stop_and_wait_efficiency(rate=0.5, right=0.9, round_trip=2)
    0.15
    """
    return rate * right / (1 + round_trip + lost * max(0.0, timeout - round_trip))


def go_back_n_efficiency(
    rate: float,
    right: float,
    detected: float,
    round_trip: float,
    *,
    lost: float = 0.0,
    timeout: float = 0.0,
) -> float:
    """A failure wastes the slots begun before the sender hears of it, by NAK or by timeout.

    This holds if the window covers those slots, and if no frame runs out of retries.

    >>> go_back_n_efficiency(rate=1, right=0.75, detected=0.25, round_trip=1.5)
    0.5
    """
    wasted = detected * _slots_begun(round_trip) + lost * _slots_begun(max(timeout, round_trip))
    return rate * right / (1 + wasted)


def _slots_begun(wait: float) -> int:
    # News that arrives just as a slot begins is in time, and rounding must not make it late.
    return math.ceil(wait * (1 - 1e-14))
