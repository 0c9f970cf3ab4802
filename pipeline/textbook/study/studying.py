"""Loading a code, with the answers that suit its family."""

from collections.abc import Iterator
from contextlib import contextmanager

from coding.checks import CodeError
from coding.codes import ConvolutionalCode
from pipeline.errors import InputError
from pipeline.scenario.code_loading import load_code
from pipeline.textbook.study.answers import BlockStudy
from pipeline.textbook.study.trellis_answers import TrellisStudy


@contextmanager
def studying(source: str) -> Iterator[BlockStudy | TrellisStudy]:
    """A request that the code refuses is bad input."""
    try:
        definition = load_code(source)
        code = definition.build()
        yield (
            TrellisStudy(code)
            if isinstance(code, ConvolutionalCode)
            else BlockStudy(code, definition)
        )
    except CodeError as error:
        raise InputError(str(error)) from None
