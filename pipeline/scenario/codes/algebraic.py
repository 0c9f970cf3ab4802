"""Definitions of Golay, BCH and Reed-Solomon codes."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal

from coding import codes
from coding.checks import CodeError
from coding.code import Code
from coding.codes.bch import DEGREES, MAX_BCH_LENGTH
from coding.codes.reed_solomon import MAX_SYMBOLS, SYMBOL_BITS, ReedSolomonCode
from coding.codes.roots import checked_root_step, field_for
from coding.layout import Layout
from pipeline.scenario.codes.interface import (
    BlockCode,
    CodeDefinition,
    DerivationError,
    LayoutName,
    omitted_if,
)
from pipeline.scenario.parsing.fields import OptionalPolynomial, whole, whole_or

_SYNONYMS = {
    **dict.fromkeys(["polynomial", "primitive_polynomial", "modulus"], "field_polynomial"),
    **dict.fromkeys(["b", "c", "fcr"], "first_root"),
    **dict.fromkeys(["t", "d"], "k, from which the distance follows"),
    "length": "n",
}


class Golay(BlockCode):
    synonyms: ClassVar[Mapping[str, str]] = dict.fromkeys("nk", "extended, which gives (24,12)")

    type: Literal["golay"] = "golay"
    layout: LayoutName = Layout.MESSAGE_FIRST
    """message-first is G = [I | P], and parity-first is G = [P | I]."""

    def construct_code(self) -> Code:
        return codes.golay(layout=self.layout)


class Bch(BlockCode):
    synonyms: ClassVar[Mapping[str, str]] = _SYNONYMS

    type: Literal["bch"] = "bch"
    n: Annotated[int, whole(3, MAX_BCH_LENGTH, "bit")]
    """The length of a word, in bits."""
    k: Annotated[int, whole(1, MAX_BCH_LENGTH, "bit")]
    """The length of a message, in bits."""
    shorten: Annotated[int, whole(0, MAX_BCH_LENGTH)] = 0
    """How many message bits are held at zero and not sent."""
    field_polynomial: OptionalPolynomial = None
    """The modulus of GF(2^m), such as 0x11D."""
    first_root: Annotated[int, whole(0, MAX_BCH_LENGTH - 1)] = 1
    """The power of alpha at which the roots of g(x) start."""
    layout: LayoutName = Layout.MESSAGE_FIRST
    """message-first is G = [I | P], and parity-first is G = [P | I]."""

    def construct_code(self) -> Code:
        return codes.bch(
            self.n,
            self.k,
            field_polynomial=self.field_polynomial,
            first_root=self.first_root,
            extended=self.extended,
            layout=self.layout,
        )

    def derive(self, code: Code) -> Code:
        """The code comes extended already, which keeps its algebraic decoder."""
        return BlockCode.derive(self.model_copy(update={"extended": False}), code)

    @property
    def blamed_key(self) -> str:
        return _blamed_key(self, DEGREES)


class ReedSolomon(CodeDefinition):
    synonyms: ClassVar[Mapping[str, str]] = {**_SYNONYMS, "m": "symbol_bits", "prim": "root_step"}

    type: Literal["reed-solomon"] = "reed-solomon"
    n: Annotated[int, whole(2, MAX_SYMBOLS, "symbol")]
    """The length of a word, in symbols."""
    k: Annotated[int, whole(1, MAX_SYMBOLS, "symbol")]
    """The length of a message, in symbols."""
    shorten: Annotated[int, whole(0, MAX_SYMBOLS, "symbol")] = 0
    """How many message symbols are held at zero and not sent."""
    symbol_bits: Annotated[int | None, whole_or("auto", SYMBOL_BITS[0], SYMBOL_BITS[-1])] = None
    """The bits of a symbol, or auto."""
    field_polynomial: OptionalPolynomial = None
    """The modulus of GF(2^m), such as 0x11D."""
    first_root: Annotated[int, whole(0, MAX_SYMBOLS - 1)] = 1
    """The power of alpha at which the roots of g(x) start."""
    root_step: Annotated[int, whole(1, MAX_SYMBOLS - 1), omitted_if(1)] = 1
    """The roots are powers of alpha to this power: 11 in CCSDS's code."""
    layout: LayoutName = Layout.MESSAGE_FIRST
    """message-first or parity-first: the order of a word's symbols."""

    def construct_code(self) -> Code:
        return codes.reed_solomon(
            self.n,
            self.k,
            symbol_bits=self.symbol_bits,
            field_polynomial=self.field_polynomial,
            first_root=self.first_root,
            root_step=self.root_step,
            layout=self.layout,
        )

    def derive(self, code: Code) -> Code:
        assert isinstance(code, ReedSolomonCode)
        try:
            return code.shortened(self.shorten)
        except CodeError as error:
            raise DerivationError(str(error), "shorten") from None

    @property
    def blamed_key(self) -> str:
        m = self.symbol_bits
        return _blamed_key(self, SYMBOL_BITS if m is None else range(m, m + 1))


def _blamed_key(definition: Bch | ReedSolomon, degrees: range) -> str:
    try:
        field = field_for(definition.n, definition.field_polynomial, degrees)
    except CodeError:
        return "n" if definition.field_polynomial is None else "field_polynomial"
    if isinstance(definition, ReedSolomon):
        try:
            checked_root_step(definition.root_step, field, definition.n)
        except CodeError:
            return "root_step"
    return "first_root" if definition.first_root >= field.order - 1 else "k"
