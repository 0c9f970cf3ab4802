"""All the codewords that tie for nearest to a word."""

from collections.abc import Iterator
from itertools import combinations, islice
from math import comb

import numpy as np
from numpy.typing import ArrayLike

from coding.analysis.tables import MAX_TABLE_BITS, codeword_table
from coding.arrays import Bits
from coding.checks import CodeError, checked_bits
from coding.code import Code, Decoder, WordStatus
from coding.decoders.coset_leaders import CosetLeaders
from coding.decoders.syndrome import SyndromeDecoder

_MOST_TIES = 1 << MAX_TABLE_BITS
_MOST_BITS_TRIED = 1 << 24


def nearest_codewords(code: Code | Decoder, word: ArrayLike) -> Bits | None:
    """The codewords nearest to one word, sorted, or None if there are too many to search or list.

    To reuse its tables over many words, give the code's complete decoder in its place.

    >>> from coding import parity
    >>> nearest_codewords(parity(2), [1, 0, 0]).tolist()
    [[0, 0, 0], [1, 0, 1], [1, 1, 0]]
    """
    decoder, code = (code, code.code) if isinstance(code, Decoder) else (None, code)
    bits = checked_bits(word, code.length, f"A word of {code}")
    if bits.ndim != 1:
        raise CodeError("Give one word at a time: words differ in how many codewords tie.")
    if code.dimension <= MAX_TABLE_BITS:
        codewords = codeword_table(code).codewords
        distances = (codewords ^ bits).reshape(len(codewords), -1, code.symbol_bits).any(2).sum(1)
        nearest = codewords[distances == distances.min()]
    else:
        nearest = _search_errors(decoder or code.decoder("complete"), bits)
    return None if nearest is None else nearest[np.lexsort(np.packbits(nearest, axis=1).T[::-1])]


def _search_errors(decoder: Decoder, word: Bits) -> Bits | None:
    """Try the error patterns as light as the one that complete decoding takes."""
    decoded = decoder.decode(word)
    if decoded.status == WordStatus.DETECTED:
        raise CodeError("Only a decoder made with correct='complete' finds nearest codewords.")
    if not decoded.ambiguous:
        return decoded.codeword[np.newaxis]
    weight, length = int(decoded.error.sum()), len(word)
    if isinstance(decoder, SyndromeDecoder):
        syndrome = int(np.bitwise_xor.reduce(decoder.leaders.columns * word))
        patterns = list(islice(_lightest(decoder.leaders, syndrome, 0), _MOST_TIES + 1))
        if len(patterns) > _MOST_TIES:
            return None
    elif comb(length, weight) * length <= _MOST_BITS_TRIED:
        patterns = list(combinations(range(length), weight))
    else:
        return None
    candidates = np.tile(word, (len(patterns), 1))
    candidates[np.arange(len(patterns))[:, np.newaxis], patterns] ^= 1
    nearest: Bits = candidates[decoder.decode(candidates).status == WordStatus.VALID]
    return nearest


def _lightest(leaders: CosetLeaders, syndrome: int, start: int) -> Iterator[tuple[int, ...]]:
    """The positions of each lightest pattern with this syndrome that has none before `start`."""
    if syndrome == 0:
        yield ()
        return
    rests = leaders.columns[start:] ^ syndrome
    for offset in np.flatnonzero(leaders.weights[rests] < leaders.weights[syndrome]).tolist():
        for rest in _lightest(leaders, int(rests[offset]), start + offset + 1):
            yield (start + offset, *rest)
