"""Single-parity-check codes."""

import numpy as np

from coding.codes.linear import (
    MAX_LENGTH,
    LinearCode,
    checked_count,
    checked_layout,
    systematic_generator,
)
from coding.layout import Layout


def parity(k: int, *, layout: Layout = Layout.MESSAGE_FIRST) -> LinearCode:
    """k message bits and one more that makes the number of ones even.

    >>> print(parity(8))
    even parity (9,8)
    """
    k = checked_count(k, "k, the number of message bits,", 1, MAX_LENGTH - 1)
    layout = checked_layout(layout)
    generator = systematic_generator(np.ones((k, 1), np.uint8), layout)
    return LinearCode(generator, layout=layout, family="even parity")
