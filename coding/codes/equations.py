"""Parity equations as books print them, and the matrices that they stand for."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from coding.arrays import Bits
from coding.checks import CodeError
from coding.layout import Layout
from coding.matrices import product, reduce_rows

_PLUS = re.compile(r"[+⊕^]|\\oplus|xor", re.IGNORECASE)
_BIT = re.compile(r"([a-z]+) ?_?[{(\[]?([0-9]{0,6})[})\]]?")
_NEXT_EQUATION = re.compile(r"(?<=[0-9₀-₉]) +(?=(?!xor|mod)[a-z])", re.IGNORECASE)
_PARITY_LETTERS = ("p", "q", "r", "b")
_EXAMPLE = "as in c5 = d1 + d3 + d4"


class _Bit(NamedTuple):
    letter: str
    number: int

    def __str__(self) -> str:
        return f"{self.letter}{self.number}"


class _Equation(NamedTuple):
    result: _Bit | None
    """None if the terms sum to 0."""
    terms: list[_Bit]

    @property
    def bits(self) -> list[_Bit]:
        return [self.result, *self.terms] if self.result else self.terms


def split_equations(equations: str | Sequence[str]) -> list[str]:
    """One text for each equation.

    >>> split_equations("p1 = m1 + m2; p2 = m2")
    ['p1 = m1 + m2', 'p2 = m2']
    """
    texts = list(equations) if isinstance(equations, list | tuple) else [equations]
    lines = []
    for text in texts:
        if not isinstance(text, str):
            raise CodeError(f"Each equation is text, {_EXAMPLE}.")
        if text.count("=") > 1:  # YAML may have folded their lines into one.
            text = _NEXT_EQUATION.sub("\n", text)
        lines += [line.strip() for line in re.split(r"[\n;,]", text) if line.strip()]
    if not lines:
        raise CodeError(f"Give an equation for each parity bit, {_EXAMPLE}.")
    return lines


def equation_matrices(
    texts: str | Sequence[str], layout: Layout, max_length: int
) -> tuple[Bits | None, Bits | None]:
    """G and H, as far as the equations give them. H has a row for each, in the order typed."""
    equations = [_parsed(text, number) for number, text in enumerate(split_equations(texts), 1)]
    bits = {bit for equation in equations for bit in equation.bits}
    if max(len(bits), len(equations)) > max_length:
        raise CodeError(f"There can be at most {max_length} bits, and as many equations.")
    results = [equation.result for equation in equations if equation.result]
    if len(results) < len(equations):
        return None, _checks(equations, _numbered_places(bits))

    for index, result in enumerate(results):
        if result in results[:index]:
            raise CodeError(f"Two equations give {result}. Each parity bit has just one.")
    message = sorted(bits - set(results))
    places = _places(message, sorted(results), layout)
    checks = _checks(equations, places)
    solved = reduce_rows(checks[:, [places[bit] for bit in results]])
    if not message or len(solved.dependencies):
        raise CodeError(
            "These equations give the parity bits only in terms of each other. "
            f"Write each as a sum of message bits, {_EXAMPLE}."
        )
    message_places = [places[bit] for bit in message]
    generator = np.zeros((len(message), len(places)), np.uint8)
    generator[np.arange(len(message)), message_places] = 1
    parity_places = [places[results[pivot]] for pivot in solved.pivots]
    generator[:, parity_places] = product(solved.operations, checks[:, message_places]).T
    if _spell_out_the_word(equations, message):
        return generator[:, [places[bit] for bit in sorted(results)]], None
    return generator, checks


def _parsed(text: str, number: int) -> _Equation:
    where = f"Equation {number}, {text[:60]!r},"
    plain = unicodedata.normalize("NFKC", text).lower()  # Subscripts become digits.
    sides = re.sub(r"\(?mod(ulo)?[ -]?2\)?|\$|\.$", "", plain).split("=")
    if len(sides) != 2:
        raise CodeError(f"{where} needs exactly one =, {_EXAMPLE}.")
    left, right = ([] if side.strip() == "0" else _terms(side, where) for side in sides)
    for bit, count in Counter(left + right).items():
        if count > 1:
            raise CodeError(f"{where} has {bit} twice, which cancels out. Is one a slip?")
    if not left + right:
        raise CodeError(f"{where} names no bit.")
    if len(left) == 1:
        return _Equation(left[0], right)
    return _Equation(right[0], left) if len(right) == 1 else _Equation(None, left + right)


def _terms(side: str, where: str) -> list[_Bit]:
    bits = []
    for term in map(str.strip, _PLUS.split(side)):
        if not (match := _BIT.fullmatch(term)):
            fault = f"has {term[:20]!r}, which is no bit's name" if term else "lacks a term"
            raise CodeError(
                f"{where} {fault}. A bit is a letter and a number, and bits are joined by "
                f"+, ⊕ or xor, {_EXAMPLE}."
            )
        bits.append(_Bit(match[1], int(match[2] or 1)))
    return bits


def _places(message: list[_Bit], parity: list[_Bit], layout: Layout) -> dict[_Bit, int]:
    """Where each bit stands in the word, counted from 0."""
    bits = message + parity
    if _count_up(bits) or len({bit.letter for bit in bits}) == 1:
        return _numbered_places(bits)
    for group, name in ((message, "message"), (parity, "parity")):
        if len(letters := sorted({bit.letter for bit in group})) > 1:
            raise CodeError(
                f"The {name} bits go by several letters ({', '.join(letters)}), so their order is "
                f"unknown. Use one letter for message bits and one for parity bits, {_EXAMPLE}."
            )
    _numbered_places(message)
    if _count_up(parity):
        ordered = bits if layout == Layout.MESSAGE_FIRST else parity + message
        return {bit: place for place, bit in enumerate(ordered)}

    # The parity bits' numbers are places, as in p1, p2, p4, and the message fills the others.
    last = parity[-1]
    first = min(parity[0].number, 1)
    if last.number - first >= len(bits):
        raise CodeError(
            f"{last} lies past the end of a word of {len(message)} message bits and "
            f"{len(parity)} parity bits. Is an equation or a message bit missing?"
        )
    places = {bit: bit.number - first for bit in parity}
    free = sorted(set(range(len(bits))) - set(places.values()))
    return places | dict(zip(message, free, strict=True))


def _count_up(bits: Collection[_Bit]) -> bool:
    """Whether the numbers run from 0 or 1, with no gap or repeat."""
    numbers = sorted(bit.number for bit in bits)
    return any(numbers == list(range(first, first + len(bits))) for first in (0, 1))


def _numbered_places(bits: Collection[_Bit]) -> dict[_Bit, int]:
    ordered = sorted(bits, key=lambda bit: (bit.number, bit.letter))
    for place, bit in enumerate(ordered):
        expected = place + min(ordered[0].number, 1)
        if bit.number < expected:
            raise CodeError(
                f"{ordered[place - 1]} and {bit} have the same number, so their order is unknown. "
                "Number the bits by their places in the word, as in c1 + c2 + c4 = 0."
            )
        if bit.number > expected:
            raise CodeError(
                f"{bit.letter}{expected} is in no equation, though {bit} is. Bits are numbered "
                "from 0 or 1 with no gap. If a bit is meant to go unchecked, give G instead."
            )
    return {bit: place for place, bit in enumerate(ordered)}


def _checks(equations: list[_Equation], places: dict[_Bit, int]) -> Bits:
    checks = np.zeros((len(equations), len(places)), np.uint8)
    for row, equation in zip(checks, equations, strict=True):
        row[[places[bit] for bit in equation.bits]] = 1
    return checks


def _spell_out_the_word(equations: list[_Equation], message: list[_Bit]) -> bool:
    """Whether the message bits have their equations too: c1 = d1, c2 = d2, c3 = d1 + d2."""
    results = [equation.result for equation in equations if equation.result]
    copied = {equation.terms[0] for equation in equations if len(equation.terms) == 1}
    is_parity = results[0].letter in _PARITY_LETTERS
    numbered_apart = _count_up(results) and not _count_up(results + message)
    return numbered_apart and not is_parity and copied.issuperset(message)
