"""Binary BCH codes."""

import numpy as np

from coding.checks import CodeError
from coding.code import Correct, Decoder
from coding.codes.bch_base import BchBase
from coding.codes.linear import LinearCode, checked_count
from coding.codes.long_bch import MAX_CHECK_MATRIX_BITS, MAX_DENSE_LENGTH, LongBchCode
from coding.codes.polynomial import polynomial_matrices
from coding.codes.roots import checked_first_root, conjugates, field_for, polynomial_with_roots
from coding.decoders.radius import goes_further
from coding.fields.finite_field import FiniteField
from coding.fields.roots import Roots
from coding.layout import Layout, checked_layout
from coding.polynomials import multiply

MAX_BCH_LENGTH = 16383
DEGREES = range(2, MAX_BCH_LENGTH.bit_length() + 1)


class BchCode(BchBase, LinearCode):
    """One short enough for all that a linear code offers."""

    def __init__(
        self, n: int, polynomial: int, roots: Roots, is_extended: bool, layout: Layout
    ) -> None:
        BchBase.__init__(self, n, polynomial, roots, is_extended, layout)
        generator, _ = polynomial_matrices(n, polynomial, True, layout)
        if is_extended:
            generator = np.column_stack([generator, np.bitwise_xor.reduce(generator, axis=1)])
        LinearCode.__init__(self, generator, layout=layout, family=self.family)

    def decoder(self, correct: Correct = None) -> Decoder:
        """Algebraic as far as the designed distance reaches. Going further takes a search."""
        if goes_further(correct, self.designed_distance) and self.is_searchable:
            return LinearCode.decoder(self, correct)
        return super().decoder(correct)


def bch(
    n: int,
    k: int,
    *,
    field_polynomial: int | None = None,
    first_root: int = 1,
    extended: bool = False,
    layout: Layout = Layout.MESSAGE_FIRST,
) -> BchBase:
    """The systematic (n, k) code whose g(x) has the most roots in a row from α^first_root.

    An n that is not 2^m - 1 gives a shortened code. `extended` adds a parity bit to the n.

    >>> print(bch(250, 202), bch(250, 202).designed_distance, hex(bch(15, 7).polynomial))
    shortened BCH (250,202) 13 0x1d1
    """
    n = checked_count(n, "A BCH code's length n", 3, MAX_BCH_LENGTH)
    k = checked_count(k, "A BCH code's number of message bits k", 1, MAX_BCH_LENGTH)
    field = field_for(n, field_polynomial, DEGREES)
    first = checked_first_root(first_root, field)
    if n * (n - k) > MAX_CHECK_MATRIX_BITS:
        raise CodeError(
            f"A BCH code of {n} bits has at most {MAX_CHECK_MATRIX_BITS // n} check bits here, not "
            f"{n - k}, as its tables grow with both. Use a shorter word or correct fewer errors."
        )
    designs = _designs(field, first)
    if n - k not in designs:
        raise CodeError(_no_such_code(n, k, field, designs))
    roots = Roots(field, first, designs[n - k])
    polynomial = 1
    for power in {min(conjugates(power, field)) for power in roots.powers}:
        minimal = polynomial_with_roots(field, list(conjugates(power, field)))
        polynomial = multiply(polynomial, sum(bit << i for i, bit in enumerate(minimal)))
    kind = BchCode if n <= MAX_DENSE_LENGTH else LongBchCode
    return kind(n, polynomial, roots, extended, checked_layout(layout))


def _designs(field: FiniteField, first: int) -> dict[int, int]:
    """For each n - k that a code has, how many roots it has in a row."""
    powers: set[int] = set()
    designs = {}
    for count in range(1, field.order):
        powers |= conjugates(first + count - 1, field)
        designs[len(powers)] = count
    return designs


def _no_such_code(n: int, k: int, field: FiniteField, designs: dict[int, int]) -> str:
    def described(length: int, checks: int) -> str:
        return f"({length},{length - checks}) with t = {designs[checks] // 2}"

    fitting = [checks for checks in designs if checks < n and n * checks <= MAX_CHECK_MATRIX_BITS]
    nearest = [c for c in fitting if c < n - k][-1:] + [c for c in fitting if c > n - k][:1]
    text = f"There is no BCH ({n},{k}) code over {field.name}."
    if not nearest:
        return f"{text} Its shortest code has n = {min(designs) + 1}."
    verb = "are" if len(nearest) > 1 else "is"
    text += f" The nearest {verb} {' and '.join(described(n, checks) for checks in nearest)}."
    if n.bit_count() == 1:
        text += f" For an extended code give n = {n - 1}: the extension adds the last bit."
    return text
