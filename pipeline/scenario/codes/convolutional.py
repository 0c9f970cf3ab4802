"""The definition of a convolutional code."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import PlainSerializer

from coding import codes
from coding.checks import CodeError
from coding.code import Code
from coding.trellis import MAX_CONSTRAINT_LENGTH, Termination
from pipeline.scenario.codes.interface import CodeDefinition, omitted_if
from pipeline.scenario.parsing.fields import Matrix, member_of
from pipeline.scenario.parsing.generators import generators
from pipeline.scenario.parsing.matrices import as_bits
from pipeline.scenario.parsing.names import is_word
from pipeline.scenario.parsing.problems import Problem, blaming
from pipeline.scenario.parsing.quantities import whole_number

Octals = Annotated[tuple[int, ...], PlainSerializer(lambda numbers: list(map(oct, numbers)))]


class Convolutional(CodeDefinition):
    synonyms: ClassVar[Mapping[str, str]] = {
        "K": "constraint_length",
        "memory": "constraint_length, which is one more",
        "rate": "puncture, a pattern such as [101, 110]",
        **dict.fromkeys(["tail", "tail_biting", "terminated", "mode"], "termination"),
        **dict.fromkeys(["g", "generator", "polynomial", "polynomials"], "generators"),
    }

    type: Literal["convolutional"] = "convolutional"
    constraint_length: int
    """K: the newest bit and the K - 1 remembered."""
    generators: Octals
    """In octal, such as [171, 133], or as polynomials in D."""
    puncture: Matrix = None
    """A row per generator, with 1 where its output is sent; or one flat vector, as in MATLAB."""
    termination: Annotated[Termination, member_of(Termination), omitted_if(Termination.TAIL)] = (
        Termination.TAIL
    )
    """tail adds K - 1 zeros; truncated adds none; tail-biting starts in the state it ends in."""

    @classmethod
    def completed(cls, values: dict[str, Any]) -> dict[str, Any]:
        """A polynomial becomes a number only once the register's length is known."""
        for key in ("constraint_length", "generators"):
            if key not in values:
                example = "constraint_length: 7 and generators: [171, 133]"
                raise Problem(f"This key is required, as in {example}.", key)
        with blaming("constraint_length"):
            length = whole_number(values["constraint_length"], 2, MAX_CONSTRAINT_LENGTH)
        if is_word(values.get("puncture"), "none"):
            del values["puncture"]
        numbers = generators(values["generators"], length)
        return values | {"constraint_length": length, "generators": numbers}

    def construct_code(self) -> Code:
        return self._code(self.puncture, self.termination)

    def _code(self, rows: tuple[str, ...] | None, termination: Termination) -> Code:
        is_flat = rows and 1 in (len(rows), len(rows[0]))
        pattern = list(map(int, "".join(rows))) if rows and is_flat else as_bits(rows)
        return codes.convolutional(
            self.constraint_length, self.generators, puncture=pattern, termination=termination
        )

    @property
    def blamed_key(self) -> str:
        for key, rows in (("generators", None), ("puncture", self.puncture)):
            try:
                self._code(rows, Termination.TAIL)
            except CodeError:
                return key
        return "termination"
