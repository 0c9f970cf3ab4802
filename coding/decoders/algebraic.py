"""Decoding BCH and Reed-Solomon codes, errors and erasures alike, with no table of syndromes.

Every word's remainder by g(x) comes from byte-sliced tables, and most words end there. A BCH code
is the binary words of a Reed-Solomon code, so one decoder serves both: it solves for the errata
over GF(2^m), and refuses a value that does not fit in a symbol.
"""

from functools import cached_property, lru_cache
from numbers import Integral
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from coding.arrays import Bits, Integers, Rows, bytes_for
from coding.code import CodeError, Correct, Decoder, WordStatus
from coding.compiled import kernel
from coding.decoders.errata import (
    Elements,
    Tables,
    field_tables,
    find_locator,
    find_places,
    find_values,
)
from coding.layout import Layout
from coding.matrices import binary_word, product
from coding.outcomes import Chances
from coding.weights import binomials
from coding.word_map import WordMap

if TYPE_CHECKING:
    from coding.codes.bch import BchCode
    from coding.codes.reed_solomon import ReedSolomonCode

_NO_ERASURES = np.zeros((0, 0), np.uint8)


class _Shape(NamedTuple):
    """What the kernels know of a code and its decoder."""

    length: int
    dimension: int
    symbol_bits: int
    symbols: int
    """Without the extension bit."""
    extension_bits: int
    highest_first: bool
    first_root: int
    roots: int
    budget: int


class AlgebraicDecoder(Decoder):
    """Mends e errors and f erasures if 2e + f is within `budget`, and rejects every other word.

    The budget is the designed distance less 1, or 2 `correct` if that asks for fewer errors.
    """

    code: "BchCode | ReedSolomonCode"
    uses_erasures = True

    def __init__(self, code: "BchCode | ReedSolomonCode", correct: Correct) -> None:
        self.code, self.budget = code, _checked_budget(code, correct)
        self.radius = self.budget // 2
        self._shape = _Shape(
            code.length, code.dimension, code.symbol_bits,
            code.length // code.symbol_bits - code.is_extended, int(code.is_extended),
            code.layout == Layout.MESSAGE_FIRST, code.roots.first, code.roots.count, self.budget,
        )  # fmt: skip
        self._field = field_tables(code.roots.field)
        self._chances = lru_cache(maxsize=64)(code.chances_within)

    @property
    def can_reject(self) -> bool:
        code = self.code
        shells = binomials(code.length // code.symbol_bits)[: self.radius + 1]
        sphere = sum(ways * ((1 << code.symbol_bits) - 1) ** i for i, ways in enumerate(shells))
        return bool(sphere < 1 << code.length - code.dimension)

    @property
    def can_correct(self) -> bool:
        return self.budget > 0

    def decode_frames(
        self,
        received: Rows,
        erased: Rows | None,
        message_bits: Integers,
        messages: Rows,
        statuses: NDArray[np.uint8],
    ) -> None:
        if erased is not None and erased.shape != received.shape:
            raise ValueError("The erasures and the received rows differ in shape.")
        frames, words = statuses.shape
        remainders = np.zeros((frames, words * len(self._sum_tables) // 2), np.uint8)
        self._remainder_map.apply(received, message_bits, remainders)
        self.code.read_messages(received, message_bits, messages)
        _mend_frames(
            self._shape, self._field, self._sum_tables, remainders,
            _NO_ERASURES if erased is None else erased, message_bits, messages, statuses,
        )  # fmt: skip

    def syndrome(self, word: Bits) -> Bits:
        return product(self.code.parity_check, binary_word(word, self.code))

    def word_chances(self, p: float) -> Chances:
        return self._chances(self.radius, p)

    @cached_property
    def _remainder_map(self) -> WordMap:
        checks = self.code.parity_check
        return WordMap(np.pad(checks.T, ((0, 0), (0, -len(checks) % 8))), self.code.dimension)

    @cached_property
    def _sum_tables(self) -> NDArray[np.uint64]:
        """For each half byte of a remainder and each of its values, what it adds to the sums.

        The sums are the word's values at the roots and then its parity, four to an integer.
        """
        shape, field = self._shape, self.code.roots.field
        checks = shape.length - shape.dimension
        symbol, bit = np.divmod(np.arange(checks - shape.extension_bits), shape.symbol_bits)
        degrees = symbol[::-1] if shape.highest_first else symbol
        powers = np.outer(degrees, shape.first_root + np.arange(shape.roots)) % len(field.exp)
        values = 1 << shape.symbol_bits - 1 - bit[:, np.newaxis]
        effects = np.zeros((8 * bytes_for(checks), shape.roots // 4 * 4 + 4), np.uint16)
        effects[: len(powers), : shape.roots] = field.multiply(values, field.exp[powers])
        effects[:checks, shape.roots] = 1
        tables = np.zeros((len(effects) // 4, 16, effects.shape[1]), np.uint16)
        for i in range(4):
            tables[:, 1 << i : 2 << i] = tables[:, : 1 << i] ^ effects[3 - i :: 4, np.newaxis]
        return tables.view(np.uint64)


def _checked_budget(code: "BchCode | ReedSolomonCode", correct: Correct) -> int:
    most = code.designed_distance - 1
    if correct is None:
        return most
    is_whole = isinstance(correct, Integral) and not isinstance(correct, bool)
    if not is_whole or not 0 <= int(correct) <= most // 2:
        unit = "wrong symbols" if code.symbol_bits > 1 else "errors"
        raise CodeError(
            f"{code} is decoded algebraically, as far as its designed distance of {most + 1} "
            f"allows. So correct is a number of {unit} from 0 to {most // 2}, not {correct!r}."
        )
    return most if 0 < int(correct) == most // 2 else 2 * int(correct)


@kernel
def _mend_frames(
    shape: _Shape,
    field: Tables,
    sum_tables: NDArray[np.uint64],
    remainders: Rows,
    erased: Rows,
    message_bits: Integers,
    messages: Rows,
    statuses: NDArray[np.uint8],
) -> None:
    """Take the errata out of the messages that were read as received."""
    u = np.uint64
    size, lanes = len(sum_tables) // 2, sum_tables.shape[2]
    packed_sums = np.zeros(lanes, np.uint64)
    sums = packed_sums.view(np.uint16)
    marks = np.zeros(shape.symbols + 1, np.uint16)
    places, values = np.zeros_like(marks), np.zeros_like(marks)
    work = np.zeros((3, shape.roots + 2), np.uint16)

    for frame in range(len(message_bits)):
        for word in range(-(-message_bits[frame] // shape.dimension)):
            damage, erasures, lost_extension = u(0), 0, 0
            for i in range(size):
                damage |= remainders[frame, u(word * size + i)]
            if len(erased):
                erasures, lost_extension = _list_erasures(shape, erased, frame, word, marks)
            if erasures + lost_extension > shape.budget or (damage and shape.budget == 0):
                statuses[frame, word] = WordStatus.DETECTED.value
                continue
            if not damage:
                continue

            for lane in range(lanes):
                total = u(0)
                for i in range(size):
                    byte = remainders[frame, u(word * size + i)]
                    total ^= sum_tables[u(2 * i), byte >> u(4), lane]
                    total ^= sum_tables[u(2 * i + 1), byte & u(15), lane]
                packed_sums[lane] = total
            errata = _solve(
                shape, field, sums, marks, erasures, lost_extension, work, places, values
            )
            if errata < 0:
                statuses[frame, word] = WordStatus.DETECTED.value
                continue
            statuses[frame, word] = WordStatus.CORRECTED.value
            for i in range(errata):
                _flip(shape, messages, frame, word, np.int64(places[i]), np.int64(values[i]))


@kernel
def _list_erasures(
    shape: _Shape, erased: Rows, frame: int, word: int, marks: Elements
) -> tuple[int, int]:
    """Put the erased symbols' places in `marks`. Count them, and an erased extension bit."""
    count, bit = 0, word * shape.length
    for symbol in range(shape.symbols):
        is_erased = 0
        for _ in range(shape.symbol_bits):
            is_erased |= np.int64(erased[frame, bit >> 3]) >> (~bit & 7) & 1
            bit += 1
        marks[count] = shape.symbols - 1 - symbol if shape.highest_first else symbol
        count += is_erased
    if shape.extension_bits:
        return count, int(np.int64(erased[frame, bit >> 3]) >> (~bit & 7) & 1)
    return count, 0


@kernel
def _solve(
    shape: _Shape,
    field: Tables,
    sums: Elements,
    marks: Elements,
    erasures: int,
    lost_extension: int,
    work: Elements,
    places: Elements,
    values: Elements,
) -> int:
    """Fill `places` and `values` and return their number, or -1 if no codeword is in reach."""
    exp, log = field
    spare = shape.budget - erasures - lost_extension
    # An extension bit pays for one more erasure than the roots do, so try that one both ways.
    guesses = 1 if shape.extension_bits and erasures else 0
    known = erasures - guesses
    for flipped in range(guesses + 1):
        if flipped:
            for i in range(shape.roots):
                sums[i] ^= exp[np.int64(marks[known]) * (shape.first_root + i) % (len(log) - 1)]
        errata = find_locator(field, sums, shape.roots, marks, known, work)
        errors = errata - known
        if 2 * errors > spare or not find_places(field, work, errata, shape.symbols, places):
            continue
        find_values(field, sums, shape.first_root, work, errata, places, values)
        largest, parity = 0, np.int64(sums[shape.roots]) ^ flipped
        for i in range(errata):
            largest, parity = max(largest, np.int64(values[i])), parity ^ np.int64(values[i])
        if shape.extension_bits and not lost_extension:
            errors += parity
        if largest >> shape.symbol_bits == 0 and 2 * errors <= spare:
            places[errata], values[errata] = marks[known], 1
            return errata + flipped
    return -1


@kernel
def _flip(shape: _Shape, messages: Rows, frame: int, word: int, place: int, value: int) -> None:
    """Add a value to the symbol of that degree, if it is one of the message's."""
    width = shape.symbol_bits
    if shape.highest_first:
        start = (shape.symbols - 1 - place) * width
    else:
        start = shape.dimension - (shape.symbols - place) * width
    if 0 <= start < shape.dimension:
        for i in range(width):
            bit = word * shape.dimension + start + i
            messages[frame, bit >> 3] ^= (value >> width - 1 - i & 1) << (~bit & 7)
