"""The keys of each type of code. The codes that they build are in `coding.codes`."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal

from coding import codes
from coding.code import Code
from coding.codes.linear import MAX_LENGTH
from coding.layout import Layout
from pipeline.scenario.codes.algebraic import Bch, Golay, ReedSolomon
from pipeline.scenario.codes.convolutional import Convolutional
from pipeline.scenario.codes.interface import BlockCode, CodeDefinition, LayoutName, Length
from pipeline.scenario.codes.ldpc import Ldpc
from pipeline.scenario.codes.polynomial import Cyclic, Polynomial
from pipeline.scenario.parsing.codebooks import as_typed
from pipeline.scenario.parsing.fields import (
    Codewords,
    Equations,
    Flag,
    Matrix,
    MatrixOrColumn,
    member_of,
    whole,
)
from pipeline.scenario.parsing.matrices import as_bits
from pipeline.scenario.parsing.section import Registry


class Linear(BlockCode):
    synonyms: ClassVar[Mapping[str, str]] = {
        "G": "generator",
        "generator_matrix": "generator",
        "H": "parity_check",
        "P": "parity",
    }

    type: Literal["linear"] = "linear"
    generator: Matrix = None
    """The rows of G, such as [100011, 010101, 001110]."""
    parity_check: Matrix = None
    """The rows of H."""
    parity: MatrixOrColumn = None
    """The rows of P in G = [I | P]."""
    equations: Equations = None
    """Such as c5 = d1 + d3 + d4."""
    layout: LayoutName = Layout.MESSAGE_FIRST
    """message-first is G = [I | P], and parity-first is G = [P | I]. A given G is kept as it is."""

    def construct_code(self) -> Code:
        return codes.linear(
            generator=as_bits(self.generator),
            parity_check=as_bits(self.parity_check),
            parity=as_bits(self.parity),
            equations=self.equations,
            layout=self.layout,
        )

    @property
    def blamed_key(self) -> str | None:
        return self._only_given("generator", "parity_check", "parity", "equations")


class Hamming(BlockCode):
    synonyms: ClassVar[Mapping[str, str]] = dict.fromkeys("nkr", "m, the number of parity bits")

    type: Literal["hamming"] = "hamming"
    m: Annotated[int, whole(2, MAX_LENGTH.bit_length() - 1)] = 3
    """Parity bits. The length is 2^m - 1."""
    layout: Annotated[Layout, member_of(Layout)] = Layout.MESSAGE_FIRST
    """message-first is G = [I | P], parity-first [P | I]; positional has checks at 1, 2, 4, ..."""

    def construct_code(self) -> Code:
        return codes.hamming(self.m, layout=self.layout)


class Parity(BlockCode):
    type: Literal["parity"] = "parity"
    k: Length = 8
    """The length of a message, in bits."""
    odd: Flag = False
    """Odd parity."""
    layout: LayoutName = Layout.MESSAGE_FIRST
    """message-first puts the parity bit last, and parity-first puts it first."""

    def construct_code(self) -> Code:
        return codes.parity(self.k, odd=self.odd, layout=self.layout)


class Repetition(BlockCode):
    synonyms: ClassVar[Mapping[str, str]] = dict.fromkeys(["n", "copies", "repeat"], "times")

    type: Literal["repetition"] = "repetition"
    k: Length = 1
    """The length of a message, in bits."""
    times: Annotated[int, whole(1, MAX_LENGTH)] = 3
    """How often the whole message is sent."""

    def construct_code(self) -> Code:
        return codes.repetition(self.k, self.times)


class Codebook(BlockCode):
    synonyms: ClassVar[Mapping[str, str]] = dict.fromkeys(["codewords", "table"], "words")

    type: Literal["codebook"] = "codebook"
    words: Codewords
    """Each message with its codeword, or a list of the codewords."""

    def construct_code(self) -> Code:
        return codes.codebook(as_typed(self.words))

    @property
    def blamed_key(self) -> str:
        return "words"


class Uncoded(CodeDefinition):
    type: Literal["none"] = "none"

    def construct_code(self) -> Code:
        return codes.uncoded()


CODES: Registry[CodeDefinition] = Registry(
    Linear,
    Cyclic,
    Polynomial,
    Hamming,
    Parity,
    Repetition,
    Codebook,
    Golay,
    Bch,
    ReedSolomon,
    Convolutional,
    Ldpc,
    Uncoded,
    usual=("linear", "cyclic"),
    plugins=("noisylink.codes", CodeDefinition),
)
