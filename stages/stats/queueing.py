"""How long frames that arrive at random wait for a link that serves each in the same time."""

import math

from coding.theory.bisection import root

_SERIES_UP_TO = 10  # Beyond, its terms cancel, and the tail is exponential to many digits.


def md1_wait(load: float, share: float) -> float:
    """That percentile of the wait in an M/D/1 queue, in service times.

    >>> md1_wait(0.4, 0.5), round(md1_wait(0.5, 0.99), 2)
    (0.0, 3.34)
    """
    if share <= 1 - load:
        return 0.0
    if _erlang(load, _SERIES_UP_TO) >= share:
        return root(lambda wait: _erlang(load, wait) - share, 0, _SERIES_UP_TO)
    decay = root(lambda rate: load * math.expm1(rate) / rate - 1, 1e-12, 50)
    return math.log((1 - load) / (load + decay - 1) / (1 - share)) / decay


def _erlang(load: float, wait: float) -> float:
    """The probability of waiting no longer."""
    terms = (load * (served - wait) for served in range(int(wait) + 1))
    return (1 - load) * sum(x**k / math.factorial(k) * math.exp(-x) for k, x in enumerate(terms))
