"""The families of codes that are searched: the fitted ones, the bundled and the scenario's own."""

from bisect import bisect_right
from collections.abc import Iterator

import numpy as np

from coding.checks import CodeError
from coding.code import Code
from coding.decoders.likeliest import LikeliestDecoder
from coding.decoders.ordered_statistics import OrderedStatisticsDecoder
from pipeline.experiments.advise.fitted_codes import FittedBch, FittedReedSolomon
from pipeline.experiments.advise.framings import (
    MOST_CORRECTED,
    OWN_CODE,
    Family,
    Framing,
    Recipe,
    crc_bits,
)
from pipeline.experiments.advise.space import Space
from pipeline.scenario.bundled import bundled
from pipeline.scenario.code_loading import load_code
from pipeline.scenario.codes.interface import CodeDefinition


class OneCode(Family):
    """A bundled code, or the scenario's own."""

    def __init__(self, space: Space, name: str, definition: CodeDefinition, corrects: bool) -> None:
        super().__init__(space)
        self.name, self._code = name, definition.build()
        self._takes_any_size = self._code.for_frames(1) is not self._code.for_frames(2)
        correct = space.base.correct if space.is_fixed("correct") else None
        sample, is_soft = self._code.for_frames(1024), space.base.channel.is_soft
        decoder = (sample.soft_decoder if is_soft else sample.decoder)(correct if corrects else 0)
        self.corrects, self.is_soft = decoder.can_correct, is_soft and decoder.uses_likelihoods
        self.rate, self.word_bits = sample.dimension / sample.length, sample.length
        self.least_growth = 16 if self._takes_any_size else max(8, sample.length)
        self._radius = decoder.sharp_radius
        if self.is_soft and isinstance(decoder, LikeliestDecoder | OrderedStatisticsDecoder):
            self._radius = ((sample.minimum_distance or sample.designed_distance) - 1) // 2

    def fit(self, recipe: Recipe) -> Framing | None:
        code = self._code
        if self._takes_any_size:
            message_bits = _longest_message(code, recipe.room)
        else:
            message_bits = recipe.room // code.length * code.dimension
        if not (bits := self._payload_bits(message_bits, recipe.crc)):
            return None
        code = code.for_frames(bits + crc_bits(recipe.crc))
        shape = code.length, code.dimension, code.symbol_bits, self._radius
        return Framing(self, *shape, bits, recipe.crc, recipe.interleave, recipe)

    def code(self, framing: Framing) -> str:
        return self.name


def _longest_message(code: Code, room: int) -> int:
    def coded_bits(bits: int) -> int:
        return int(code.coded_bits(np.array([bits], np.int64))[0])

    return bisect_right(range(1, room + 1), room, key=coded_bits)


def families(space: Space) -> list[Family]:
    """Simpler ones come first, and so win a tie."""
    names = ["none", *(entry.name for entry in bundled() if entry.kind == "code")]
    codes = {name: load_code(name) for name in names}
    own = next((name for name in codes if codes[name] == space.base.code), OWN_CODE)
    if space.is_fixed("code"):
        return list(_uses(space, own, space.base.code))
    codes[own] = space.base.code
    correct = space.base.correct if space.is_fixed("correct") else None
    fitted: list[Family] = []
    if correct is None or (isinstance(correct, int) and 0 < correct <= MOST_CORRECTED):
        fitted = [FittedBch(space), FittedReedSolomon(space)]
        for family in fitted if correct else ():
            family.strengths = [int(correct or 0)]
    named = [family for name, code in codes.items() for family in _uses(space, name, code)]
    return sorted([*fitted, *named], key=lambda family: family.name != "none")


def _uses(space: Space, name: str, definition: CodeDefinition) -> Iterator[Family]:
    """To correct, and to detect alone. A CRC detects better, so that needs one of them fixed."""
    try:
        family = OneCode(space, name, definition, corrects=True)
    except CodeError:  # This code cannot correct as many errors as `correct` asks.
        return
    may_detect = name == "none" or space.is_fixed("code", "frame.crc")
    if family.corrects or may_detect:
        yield family
    if family.corrects and may_detect and not space.is_fixed("correct"):
        yield OneCode(space, name, definition, corrects=False)
