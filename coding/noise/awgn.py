"""White Gaussian noise, which hard decisions turn into a binary symmetric channel."""

import math


def bpsk_error_probability(ebn0_db: float, code_rate: float = 1.0) -> float:
    """Q(sqrt(2 R Eb/N0)): the energy of k message bits is spread over n coded bits.

    >>> f"{bpsk_error_probability(9.6):.1e}"
    '9.7e-06'
    """
    return math.erfc(math.sqrt(code_rate * 10 ** (ebn0_db / 10))) / 2
