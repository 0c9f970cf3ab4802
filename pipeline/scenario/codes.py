"""Definitions of codes. A new type is one class here and one line in `CODES`."""

from abc import abstractmethod
from collections.abc import Mapping
from functools import lru_cache
from typing import Annotated, ClassVar, Literal

from coding import codes
from coding.code import Code
from coding.codes.linear import MAX_LENGTH
from coding.layout import Layout
from pipeline.reading.fields import Flag, Matrix, MatrixOrColumn, Polynomial, member_of, whole
from pipeline.reading.section import Registry, Section

Length = Annotated[int, whole(1, MAX_LENGTH, "bit")]
LayoutName = Annotated[Layout, member_of(Layout)]


class CodeDefinition(Section):
    """Its fields must be hashable, as built codes are cached."""

    type: str

    def build(self) -> Code:
        """The code, or a `CodeError`."""
        return _built(self)

    @abstractmethod
    def construct_code(self) -> Code: ...

    @property
    def blamed_key(self) -> str | None:
        """The key at fault if the definition gives no code."""
        return None


@lru_cache(maxsize=32)
def _built(definition: CodeDefinition) -> Code:
    return definition.construct_code()


class Linear(CodeDefinition):
    synonyms: ClassVar[Mapping[str, str]] = {
        "G": "generator",
        "generator_matrix": "generator",
        "H": "parity_check",
        "P": "parity",
    }

    type: Literal["linear"] = "linear"
    generator: Matrix = None
    parity_check: Matrix = None
    parity: MatrixOrColumn = None
    layout: LayoutName = Layout.MESSAGE_FIRST

    def construct_code(self) -> Code:
        return codes.linear(
            generator=_bits(self.generator),
            parity_check=_bits(self.parity_check),
            parity=_bits(self.parity),
            layout=self.layout,
        )

    @property
    def blamed_key(self) -> str | None:
        given = [key for key in ("generator", "parity_check", "parity") if getattr(self, key)]
        return given[0] if len(given) == 1 else None


def _bits(rows: tuple[str, ...] | None) -> list[list[int]] | None:
    return None if rows is None else [list(map(int, row)) for row in rows]


class Cyclic(CodeDefinition):
    synonyms: ClassVar[Mapping[str, str]] = {
        "g": "polynomial",
        "generator": "polynomial",
        "length": "n",
    }

    type: Literal["cyclic"] = "cyclic"
    n: Length
    polynomial: Polynomial
    systematic: Flag = True
    layout: LayoutName = Layout.PARITY_FIRST

    def construct_code(self) -> Code:
        return codes.cyclic(self.n, self.polynomial, systematic=self.systematic, layout=self.layout)

    @property
    def blamed_key(self) -> str:
        return "polynomial"


class Hamming(CodeDefinition):
    synonyms: ClassVar[Mapping[str, str]] = dict.fromkeys("nkr", "m, the number of parity bits")

    type: Literal["hamming"] = "hamming"
    m: Annotated[int, whole(2, MAX_LENGTH.bit_length() - 1)] = 3
    layout: LayoutName = Layout.MESSAGE_FIRST

    def construct_code(self) -> Code:
        return codes.hamming(self.m, layout=self.layout)


class Parity(CodeDefinition):
    type: Literal["parity"] = "parity"
    k: Length = 8
    layout: LayoutName = Layout.MESSAGE_FIRST

    def construct_code(self) -> Code:
        return codes.parity(self.k, layout=self.layout)


class Repetition(CodeDefinition):
    synonyms: ClassVar[Mapping[str, str]] = dict.fromkeys(["n", "copies", "repeat"], "times")

    type: Literal["repetition"] = "repetition"
    k: Length = 1
    times: Annotated[int, whole(1, MAX_LENGTH)] = 3

    def construct_code(self) -> Code:
        return codes.repetition(self.k, self.times)


class Uncoded(CodeDefinition):
    type: Literal["none"] = "none"

    def construct_code(self) -> Code:
        return codes.uncoded()


CODES: Registry[CodeDefinition] = Registry(
    Linear,
    Cyclic,
    Hamming,
    Parity,
    Repetition,
    Uncoded,
)
