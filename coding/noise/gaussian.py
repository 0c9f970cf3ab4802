"""Normal and exponential draws that depend on a seed and a position, and on nothing else.

Polynomials stand in for log, sin and cos. Unlike the C library's, they give the same bits on every
processor, and LLVM does eight at a time. All is in single precision.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from coding.compiled import kernel
from coding.noise.rng import bits_at

Draws: TypeAlias = NDArray[np.float32]

_ROOT_HALF_BITS = 0x3F3504F3  # of the float nearest to sqrt(1/2)


@kernel
def fill_normal(seed: int, first_pair: int, draws: Draws) -> None:
    """Box and Muller's pairs, so `draws` has an even length. The tails end at 6.66."""
    f = np.float32
    for pair in range(len(draws) // 2):
        bits = bits_at(seed, first_pair + pair)
        radius = np.sqrt(f(2) * exponential_of(bits))
        # An angle within 45 degrees of the x axis. Two more bits choose one of the four half-axes.
        angle = f(np.int32(bits) >> np.int32(2)) * f(math.pi / 4 * 2.0**-29)
        x = angle * angle
        sine = angle * (f(1) + x * (f(-1 / 6) + x * (f(1 / 120) + x * f(-1 / 5040))))
        cosine = f(1) + x * (f(-1 / 2) + x * (f(1 / 24) + x * (f(-1 / 720) + x * f(1 / 40320))))
        along = radius * (-cosine if np.int32(bits) & 1 else cosine)
        is_upright = np.int32(bits) & 2
        draws[2 * pair] = radius * sine if is_upright else along
        draws[2 * pair + 1] = along if is_upright else radius * sine


@kernel
def exponential_at(seed: int, index: int) -> np.float32:
    """With a mean of 1."""
    return exponential_of(bits_at(seed, index))


@kernel
def exponential_of(bits: np.uint64) -> np.float32:
    """-ln u, for a u in (0, 1] made of the top 31 bits."""
    f = np.float32
    u = (f(np.int32(bits >> np.uint64(33))) + f(0.5)) * f(2.0**-31)
    # u is m 2^e, with m within a factor of sqrt(2) of 1, and ln m is 2 artanh((m - 1) / (m + 1)).
    e = np.int32(f(u).view(np.int32) - _ROOT_HALF_BITS) >> np.int32(23)
    m = np.int32(f(u).view(np.int32) - (e << 23)).view(np.float32)
    s = (f(1) - m) / (f(1) + m)
    x = s * s
    series = s * (f(2) + x * (f(2 / 3) + x * (f(2 / 5) + x * (f(2 / 7) + x * f(2 / 9)))))
    return f(series + f(np.int32(-e)) * f(math.log(2)))
