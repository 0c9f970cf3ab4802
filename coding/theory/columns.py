"""Interleaved words that fill whole rows, on a Gilbert-Elliott channel: exact at any depth.

Mark the hits on each word with a variable of its own. Each of the n columns is then the same
2 x 2 matrix M, the product of one factor for each word, and the block on air is M^n. Now

    tr M^n = tr Sym^n(M) - det(M) tr Sym^(n-2)(M),

where Sym^n(M) steps n copies of the chain side by side, and only counts those that are bad.
Both Sym and det are multiplicative. So the terms can be taken word by word instead of column by
column, and a word's count of errors is forgotten before the next word begins.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock

import numpy as np

from coding.theory.error_counts import ErrorCounts, Matrix, Transfer, repeated

_EPSILON = float(np.finfo(float).eps)
_MOST_WORK, _MOST_RADIUS = 1.5e9, 128  # Either keeps a block under a second.
_limiting = Lock()  # The limit is the whole process's, so two threads could leave it behind.


def is_affordable(radius: int, columns: int, words: int) -> bool:
    products = words.bit_length() + words.bit_count() - 2
    work = columns**2 * (columns * products + 150 * (radius + 2))
    return work <= _MOST_WORK and radius <= _MOST_RADIUS


@contextmanager
def _one_thread() -> Iterator[None]:
    """On busy cores, BLAS's threads wait for each other, which makes this 40 times slower."""
    from threadpoolctl import threadpool_limits  # Few runs need it.

    with _limiting, threadpool_limits(1, "blas"):
        yield


@_one_thread()
def block_transfer(
    counts: ErrorCounts, columns: int, words: int, rows: int
) -> tuple[Transfer, Transfer]:
    """Of words with that many rows each, and a generous estimate of its rounding error.

    The two traces nearly cancel where bursts are very rare and outlast a column.
    """
    word = _one_column(counts, rows)
    fewer = _side_by_side(word, np.eye(1, counts.radius + 2), columns - 2)
    whole = [_times(each, word[0], 2) for each in fewer]
    whole += [_times(_times(fewer[-1], word[0], 2 - bad), word[1], bad) for bad in (1, 2)]
    determinant = word[0, 0] @ word[1, 1] - word[0, 1] @ word[1, 0]
    added, taken = (
        _entries(repeated(_by_outcome(power), words), columns)
        for power in (whole, [each @ determinant for each in fewer])
    )
    return np.maximum(added - taken, 0), added * (columns + counts.radius + 8) * words * _EPSILON


def _one_column(counts: ErrorCounts, rows: int) -> Matrix:
    """One word's factor of M: [state before, state after, errors before, errors after]."""
    size = counts.radius + 2
    one_more = np.eye(size, k=1)
    one_more[-1, -1] = 1  # All counts beyond the radius are one.
    intact, hit = counts.symbol
    symbol = np.kron(intact, np.eye(size)) + np.kron(hit, one_more)
    return np.linalg.matrix_power(symbol, rows).reshape(2, size, 2, size).swapaxes(1, 2).copy()


def _side_by_side(word: Matrix, factor: Matrix, chains: int) -> list[Matrix]:
    """`factor` times that many more chains: [bad ones before][bad ones after, errors].

    Each half of the list shares half of its chains, so it takes n log n steps and not n^2.
    """
    if not chains:
        return [factor]
    good, bad = (chains + 1) // 2, chains // 2 + 1
    return [
        *_side_by_side(word, _times(factor, word[0], good), chains - good),
        *_side_by_side(word, _times(factor, word[1], bad), chains - bad),
    ]


def _times(product: Matrix, from_state: Matrix, chains: int) -> Matrix:
    """With that many more chains, which all begin in one state."""
    for _ in range(chains):
        before, product = product, np.zeros((len(product) + 1, product.shape[1]))
        np.matmul(before, from_state[0], out=product[:-1])
        product[1:] += before @ from_state[1]
    return product


def _by_outcome(by_errors: list[Matrix]) -> Transfer:
    parts = [(each[:, 0], each[:, 1:-1].sum(axis=1), each[:, -1]) for each in by_errors]
    return np.stack(parts, axis=1)


def _entries(power: Transfer, columns: int) -> Transfer:
    """A trace's share in each entry of M^n: the derivative of tr (M (1 + xE))^n is n tr M^n E."""
    bad = np.arange(len(power[0]))
    good, in_determinant = bad[::-1], (columns - bad[-1]) // 2
    same, more, fewer = (power.diagonal(offset, 1, 2) for offset in (0, 1, -1))
    entries = [
        [same @ (good + in_determinant), more @ bad[1:]],
        [fewer @ good[:-1], same @ (bad + in_determinant)],
    ]
    return np.asarray(np.transpose(entries, (2, 0, 1)) / columns)
