"""Decoding BCH and Reed-Solomon codes, errors and erasures alike, with no table of syndromes.

Every word's remainder by g(x) comes from byte-sliced tables, and most words end there. A BCH code
is the binary words of a Reed-Solomon code, so one decoder serves both: it solves for the errata
over GF(2^m), and refuses a value that does not fit in a symbol.
"""

from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from coding.arrays import Bits, Integers, Rows, Statuses, bytes_for
from coding.checks import CodeError, is_whole
from coding.code import Correct
from coding.decoders.algebraic_kernels import Shape, copy_messages, correct_frames
from coding.decoders.bounded import BoundedDecoder
from coding.decoders.errata import field_tables
from coding.decoders.radius import asked_burst
from coding.fields.roots import Roots
from coding.layout import Layout
from coding.matrices import binary_word, product
from coding.matrix_code import MatrixCode
from coding.outcomes import Probabilities

_NO_ERASURES = np.zeros((0, 0), np.uint8)


class AlgebraicDecoder(BoundedDecoder):
    """Corrects e errors and f erasures if 2e + f is within `budget`, and rejects every other word.

    The budget is the designed distance less 1, or 2 `correct` if that asks for fewer errors.
    """

    code: MatrixCode
    radius: int
    uses_erasures = True

    def __init__(
        self,
        code: MatrixCode,
        roots: Roots,
        correct: Correct,
        outcomes_within: Callable[[int, float], Probabilities],
        is_extended: bool = False,
    ) -> None:
        """`outcomes_within` is the code's theory of a word, by radius and p."""
        self.budget = _checked_budget(code, correct)
        super().__init__(code, self.budget // 2)
        self._shape = Shape(
            code.length, code.dimension, code.symbol_bits,
            code.length // code.symbol_bits - is_extended, int(is_extended),
            code.layout == Layout.MESSAGE_FIRST,
            roots.first, roots.count, roots.stride, self.budget,
        )  # fmt: skip
        self._roots, self._tables = roots, field_tables(roots)
        self._outcomes = lru_cache(maxsize=64)(outcomes_within)

    @property
    def can_correct(self) -> bool:
        return self.budget > 0

    def decode_frames(
        self,
        received: Rows,
        erased: Rows | None,
        message_bits: Integers,
        messages: Rows,
        statuses: Statuses,
    ) -> None:
        if erased is not None and erased.shape != received.shape:
            raise ValueError("The erasures and the received rows differ in shape.")
        remainders = self.code.syndromes(received, message_bits, statuses.shape)
        self._read_messages(received, message_bits, messages)
        correct_frames(
            self._shape, self._tables, self._sum_tables, remainders,
            _NO_ERASURES if erased is None else erased, message_bits, messages, statuses,
        )  # fmt: skip

    def syndrome(self, word: Bits) -> Bits:
        return product(self.code.parity_check, binary_word(word, self.code))

    def word_chances(self, p: float) -> Probabilities:
        return self._outcomes(self.radius, p)

    def _read_messages(self, received: Rows, message_bits: Integers, messages: Rows) -> None:
        """Where words and messages are whole bytes, a copy is quicker than the code's own map."""
        code = self.code
        if code.length % 8 or code.dimension % 8 or self._shape.extension_bits:
            code.read_messages(received, message_bits, messages)
        else:
            n, k = code.length // 8, code.dimension // 8
            start = 0 if self._shape.highest_first else n - k
            copy_messages(n, k, start, received, message_bits, messages)

    @cached_property
    def _sum_tables(self) -> NDArray[np.uint64]:
        """For each half byte of a remainder and each of its values, what it adds to the sums.

        The sums are the word's values at the roots and then its parity, four to an integer.
        """
        shape, field = self._shape, self._roots.field
        checks = self.code.redundancy
        symbol, bit = np.divmod(np.arange(checks - shape.extension_bits), shape.symbol_bits)
        degrees = symbol[::-1] if shape.highest_first else symbol
        powers = np.outer(degrees, self._roots.powers) % len(field.exp)
        values = 1 << shape.symbol_bits - 1 - bit[:, np.newaxis]
        effects = np.zeros((8 * bytes_for(checks), shape.roots // 4 * 4 + 4), np.uint16)
        effects[: len(powers), : shape.roots] = field.multiply(values, field.exp[powers])
        effects[:checks, shape.roots] = 1
        tables = np.zeros((len(effects) // 4, 16, effects.shape[1]), np.uint16)
        for i in range(4):
            tables[:, 1 << i : 2 << i] = tables[:, : 1 << i] ^ effects[3 - i :: 4, np.newaxis]
        return tables.view(np.uint64)


def _checked_budget(code: MatrixCode, correct: Correct) -> int:
    most = code.designed_distance - 1
    if correct is None:
        return most
    if asked_burst(correct) and code.symbol_bits > 1:
        raise CodeError(
            f"{code} corrects bursts as it is: {most // 2} wrong symbols cover any burst of up to "
            f"{max(0, (most // 2 - 1) * code.symbol_bits + 1)} bits. Leave correct out."
        )
    if not is_whole(correct) or not 0 <= int(correct) <= most // 2:
        unit = "wrong symbols" if code.symbol_bits > 1 else "errors"
        raise CodeError(
            f"{code} is decoded algebraically, as far as its designed distance of {most + 1} "
            f"allows. So correct is a number of {unit} from 0 to {most // 2}, not {correct!r}."
        )
    return most if 0 < int(correct) == most // 2 else 2 * int(correct)
