import pytest

from coding import CodeError, Layout
from coding.codes import linear
from tests.coding.textbook import text

PLAIN = ["10011", "01010", "00101"]
POSITIONAL = ["1110000", "1001100", "0101010", "1101001"]


@pytest.mark.parametrize(
    ("equations", "generator"),
    [
        ("c4 = d1 + d2; c5 = d1 + d3", PLAIN),
        ("c5 = d1 + d3; c4 = d1 + d2", PLAIN),
        ("p1 = m1 ⊕ m2, p2 = m1 ⊕ m3", PLAIN),
        ("P₀ = M₀ XOR M₁\nP₁ = M₀ xor M₂", PLAIN),
        ("p1 = m0 xor m1 p2 = m0 xor m2", PLAIN),
        (r"c_{4} = c_1 \oplus c_2; c[5] = c[1] ^ c[3] (mod 2).", PLAIN),
        ("d1 + d2 = p1; d1 + d3 = p2", PLAIN),
        ("p1 = d1 + d2; p2 = p1 + d2 + d3", PLAIN),
        ("c1 = d1; c2 = d2; c3 = d3; c4 = d1 + d2; c5 = d1 + d3", PLAIN),
        ("x1 + x2 + x4 = 0; x1 + x3 + x5 = 0", PLAIN),
        ("p = d1 + d2", ["101", "011"]),
        ("c2 = d1; c3 = d1", ["111"]),
        ("p1 = m1; p2 = m1 + m2; p3 = m2", ["10110", "01011"]),
        ("v0 = u0 + u1; v1 = u0; v2 = u1", ["110", "101"]),
        ("c1 = c3 + c4; c2 = c4", ["1010", "1101"]),
        ("p1 = d3 + d5 + d7; p2 = d3 + d6 + d7; p4 = d5 + d6 + d7", POSITIONAL),
        ("p1 = d1 + d2 + d4; p2 = d1 + d3 + d4; p4 = d2 + d3 + d4", POSITIONAL),
        ("p1 = d0 + d1 + d3; p2 = d0 + d2 + d3; p4 = d1 + d2 + d3", POSITIONAL),
    ],
)
def test_equations_as_books_print_them(equations, generator):
    assert [text(row) for row in linear(equations=equations).generator] == generator


def test_the_layout_places_parity_bits_that_are_counted_on_their_own():
    code = linear(equations=["b1 = m0 + m1", "b0 = m0"], layout=Layout.PARITY_FIRST)
    assert [text(row) for row in code.generator] == ["1110", "0101"]
    assert [text(row) for row in code.parity_check] == ["0111", "1010"]


@pytest.mark.parametrize(
    ("equations", "message"),
    [
        ([], "an equation for each parity bit"),
        ([5], "is text"),
        ("d1 + d2", "exactly one ="),
        ("0 = 0", "names no bit"),
        ("p1 = d1 + 1", "'1', which is no bit's name"),
        ("p1 = d1 +", "lacks a term"),
        ("p1 = d1 + d1", "d1 twice"),
        ("p1 = d1; p1 = d2", "Two equations give p1"),
        ("p1 = d1 + d3", "d2 is in no equation"),
        ("c9 = d1 + d2", "c9 lies past the end"),
        ("p1 = a1 + b1", "several letters (a, b)"),
        ("p1 = p2 + d1; p2 = p1 + d2", "in terms of each other"),
        ("p1 + d1 + d2 = 0", "d1 and p1 have the same number"),
    ],
)
def test_mistakes_are_explained(equations, message):
    with pytest.raises(CodeError) as error:
        linear(equations=equations)
    assert message in str(error.value)
