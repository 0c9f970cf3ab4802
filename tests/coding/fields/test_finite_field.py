import galois
import numpy as np
import pytest
from galois._databases import ConwayPolyDatabase  # conway_poly would compile each prime's field.

from coding.checks import CodeError
from coding.fields.finite_field import FiniteField
from coding.fields.moduli import conway, digits


def test_default_moduli_are_the_published_conway_polynomials():
    for order in [*filter(galois.is_prime_power, range(2, 1025)), 2**12, 2**16, 3**8, 251**2]:
        (p,), (m,) = galois.factors(order)
        published = dict(zip(*ConwayPolyDatabase().fetch(p, m), strict=True))
        assert {i: c for i, c in enumerate(digits(conway(p, m), p)) if c} == published


@pytest.mark.parametrize(
    ("order", "modulus"),
    [(7, None), (8, None), (9, None), (27, None), (1024, None), (16, 0b11111), (256, 0x11B)],
)
def test_arithmetic_agrees_with_galois(order, modulus):
    ours = FiniteField(order, modulus)
    theirs = galois.GF(order, irreducible_poly=modulus, compile="python-calculate")
    a, b = np.random.default_rng(order).integers([[0], [1]], order, (2, 200))
    assert ours.modulus == int(theirs.irreducible_poly)
    assert ours.primitive_element == int(theirs.primitive_element)
    assert ours.add(a, b).tolist() == (theirs(a) + theirs(b)).tolist()
    assert ours.multiply(a, b).tolist() == (theirs(a) * theirs(b)).tolist()
    assert ours.negative(a).tolist() == (-theirs(a)).tolist()
    assert ours.inverse(b).tolist() == (theirs(b) ** -1).tolist()
    assert ours.exp[b - 1].tolist() == (theirs.primitive_element ** (b - 1)).tolist()
    assert ours.exp[ours.log[b]].tolist() == b.tolist()


@pytest.mark.parametrize(
    ("p", "m", "irreducible"), [(2, 1, 2), (5, 1, 5), (2, 4, 3), (3, 3, 8), (5, 2, 10)]
)
def test_exactly_the_irreducible_moduli_give_fields(p, m, irreducible):
    """The counts are Gauss's."""
    accepted = 0
    for modulus in range(p**m, 2 * p**m):
        try:
            field = FiniteField(p**m, modulus)
        except CodeError:
            continue
        accepted += 1
        a, b, c = np.indices([p**m] * 3)
        spread = field.add(field.multiply(a, b), field.multiply(a, c))
        assert (field.multiply(a, field.add(b, c)) == spread).all()
        assert (np.sort(field.multiplication_table()[1:]) == np.arange(p**m)).all()
    assert accepted == irreducible


@pytest.mark.parametrize("element", [-1, 8, 1.5, "1", [1, 2**70]])
def test_what_is_no_element_is_refused(element):
    with pytest.raises(CodeError, match="from 0 to 7"):
        FiniteField(8).add(1, element)


def test_zero_has_no_inverse():
    with pytest.raises(ZeroDivisionError):
        FiniteField(8).inverse([1, 0])


def test_a_huge_table_is_refused():
    with pytest.raises(CodeError, match="up to 1024"):
        FiniteField(2048).addition_table()
