"""The rate that no scheme can beat."""

import math


def bsc_capacity(p: float) -> float:
    """Shannon's limit for a BSC, 1 - H(p), in information bits per bit on air.

    >>> round(bsc_capacity(0.11), 3)
    0.5
    """
    if not 0 <= p <= 1:
        raise ValueError(f"A bit error probability lies between 0 and 1, not {p}.")
    return max(0.0, 1 + sum(share * math.log2(share) for share in (p, 1 - p) if share > 0))
