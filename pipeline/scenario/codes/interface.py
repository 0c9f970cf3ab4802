"""What every definition of a code builds on."""

import re
from abc import abstractmethod
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Annotated

from pydantic import PlainSerializer

from coding import codes
from coding.checks import CodeError
from coding.code import Code, Correct
from coding.codes.linear import MAX_LENGTH
from coding.layout import BLOCK_LAYOUTS, Layout
from pipeline.scenario.parsing.fields import Flag, one_of, whole
from pipeline.scenario.parsing.names import is_word
from pipeline.scenario.parsing.quantities import whole_number
from pipeline.scenario.parsing.section import Section

Length = Annotated[int, whole(1, MAX_LENGTH, "bit")]
LayoutName = Annotated[Layout, one_of(*(layout.value for layout in BLOCK_LAYOUTS))]


def read_correct(typed: object) -> Correct:
    """
    >>> [read_correct(text) for text in ("2", "Complete", "burst 5", "Burst-5 bits")]
    [2, 'complete', 'burst 5', 'burst 5']
    """
    if is_word(typed, "complete"):
        return "complete"
    if isinstance(typed, str) and (burst := re.match(r"(?is)\s*burst[\s:=_-]*(?=\d)", typed)):
        return f"burst {whole_number(typed[burst.end() :], 1, 10**6, unit='bit')}"
    return whole_number(typed, 0, 10**6, unit="error", also="complete, or such as burst 5")


def omitted_if(default: object) -> PlainSerializer:
    """For a key that came after a release, so that scenarios without it resolve as they did."""
    return PlainSerializer(lambda value: None if value == default else value)


class CodeDefinition(Section):
    """Its fields must be hashable, as built codes are cached."""

    type: str
    """Decides the other keys. It may be left out where they imply it."""

    def build(self) -> Code:
        """The code, or a `CodeError`."""
        return _built(self)

    @abstractmethod
    def construct_code(self) -> Code: ...

    def derive(self, code: Code) -> Code:
        """What the definition's other keys make of the constructed code."""
        return code

    @property
    def blamed_key(self) -> str | None:
        """The key at fault if the definition gives no code."""
        return None


@lru_cache(maxsize=32)
def _built(definition: CodeDefinition) -> Code:
    return definition.derive(definition.construct_code())


class DerivationError(CodeError):
    """The code is sound, but `key` cannot be applied to it."""

    def __init__(self, message: str, key: str) -> None:
        super().__init__(message)
        self.key = key


class BlockCode(CodeDefinition):
    """A code that can be shortened, then extended, then replaced by its dual."""

    shorten: Annotated[int, whole(0, MAX_LENGTH)] = 0
    """How many message bits are held at zero and not sent."""
    extended: Flag = False
    """Adds a bit that makes each codeword's weight even."""
    dual: Flag = False
    """G and H change places."""

    def derive(self, code: Code) -> Code:
        steps: dict[str, Callable[[Code], Code]] = {
            "shorten": partial(codes.shorten, s=self.shorten),
            "extended": codes.extend,
            "dual": codes.dual,
        }
        for key, step in steps.items():
            try:
                code = step(code) if getattr(self, key) else code
            except CodeError as error:
                raise DerivationError(str(error), key) from None
        return code

    def _only_given(self, *keys: str) -> str | None:
        given = [key for key in keys if getattr(self, key) is not None]
        return given[0] if len(given) == 1 else None


CodeDefinition.model_rebuild()  # It is public, and has no signature until it is built.
