"""What `code info`, `encode`, `decode` and `table` answer for a block code."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

from coding.analysis.bounds import Bounds
from coding.analysis.positions import shown_at
from coding.analysis.properties import Analysis
from coding.analysis.tables import codeword_table, standard_array, syndrome_table
from coding.checks import CodeError
from coding.code import Code, Correct
from coding.codes import LinearCode, ReedSolomonCode
from coding.codes.long_bch import LongBchCode
from coding.theory.capacity import bsc_capacity
from pipeline.errors import InputError
from pipeline.scenario.codes.interface import CodeDefinition
from pipeline.textbook.study.code_info import SECTIONS, Answer, info_lines
from pipeline.textbook.study.code_working import decoding_lines, encoding_lines, table_blocks
from pipeline.textbook.study.conventions import block_convention, with_notation
from pipeline.textbook.study.decoding import decoding, in_other_forms
from pipeline.textbook.study.flags import read_correct
from pipeline.textbook.study.notation import Word, as_text, as_texts
from pipeline.textbook.study.words import read_words

Shown: TypeAlias = tuple[object, Iterable[Iterable[str]]]
"""An answer in the shape of `--json`, and as paragraphs of lines."""


@dataclass(frozen=True)
class BlockStudy:
    code: Code
    definition: CodeDefinition

    def info(self, p: float | None, correct: Correct) -> Shown:
        """A value too large to compute is null, and `bounds` has what is known under its key."""
        code, found = self.code, Analysis(self.code)
        least, most = found.distance
        ranges: dict[str, Bounds[Any]] = {
            "d_min": found.distance,
            "detects": Bounds(least - 1, most - 1),
            "corrects": Bounds((least - 1) // 2, (most - 1) // 2),
            "covering_radius": found.covering_radius,
        }
        answer: Answer = {
            "name": code.name,
            "n": code.length // code.symbol_bits,
            "k": code.dimension // code.symbol_bits,
            "symbol_bits": code.symbol_bits,
            "rate": found.rate,
            **_exact(ranges),
            "trades": [{"correct": t, "still_detects": most} for t, most in found.trades.items()],
            "linear": found.linear,
            "perfect": found.perfect,
            **_matrices(
                Analysis(code.binary_image) if isinstance(code, ReedSolomonCode) else found
            ),
            "weights": _by_weight(code.weight_distribution),
            "coset_leader_weights": _by_weight(found.coset_leader_weights),
            "sphere_sizes": dict(enumerate(found.sphere_sizes)),
            "facts": code.facts(),
            "soft_decoding": soft_decoding(code),
            "bounds": _inexact(ranges),
        }
        if isinstance(code, LongBchCode):  # Its distance is never found, and datasheets give t.
            answer["corrects"] = found.corrects
        if p is not None:
            outcomes = found.chance_bounds(p, correct)
            answer |= {"p": p, "correct": correct, "capacity": bsc_capacity(p)}
            answer["chances"] = _exact(outcomes)
            if bounds := _inexact(outcomes):
                answer["bounds"]["chances"] = bounds
                if estimate := found.estimated_chances(p, correct):
                    answer["estimates"] = {name: getattr(estimate, name) for name in bounds}
        return answer, [info_lines(answer, SECTIONS)]

    def encode(self, typed: Sequence[str]) -> Shown:
        code, answers, blocks = self.code, [], []
        for word in read_words(typed, code, coded=False):
            codeword = as_text(code.encode(word.bits))
            answers.append(self._completed({"message": word.text, "codeword": codeword}, word))
            blocks.append(encoding_lines(answers[-1], word.notation, code, self._places))
        return answers, blocks

    def decode(self, typed: Sequence[str], typed_correct: str | None) -> Shown:
        code = self.code
        correct, words = read_correct(typed_correct), read_words(typed, code, coded=True)
        decoder, answers, blocks = code.decoder(correct), [], []
        for word in words:
            answer = decoding(decoder, word, correct)
            answers.append(self._completed(answer, word))
            blocks.append(decoding_lines(answers[-1], word.notation, code))
        return answers, blocks

    def _completed(self, answer: Answer, word: Word) -> Answer:
        convention = with_notation(self._convention, word.notation)
        return in_other_forms(answer, self.code.symbol_bits) | {"convention": convention}

    @cached_property
    def _places(self) -> list[int] | None:
        return shown_at(self.code)

    @cached_property
    def _convention(self) -> str:
        return block_convention(self.definition, self.code, self._places)

    def table(self, wanted: Sequence[str]) -> Shown:
        """The tables wanted. If none is named, all that fit, with why the rest are `left_out`."""
        answer: Answer = {}
        left_out = {}
        for name in wanted or _TABLES:
            try:
                answer[name] = _TABLES[name](self.code)
            except CodeError as error:
                if wanted:
                    raise
                left_out[name] = str(error)
        if not answer:
            raise InputError("\n".join(left_out.values()))
        answer["left_out"] = left_out
        return answer, table_blocks(answer, self.code.symbol_bits)


def soft_decoding(code: Code) -> str | None:
    """None for a code that is too large to decode."""
    try:
        return code.soft_decoder().soft_method
    except CodeError:
        return None


def _exact(ranges: dict[str, Bounds[Any]]) -> Answer:
    return {key: bounds.exact for key, bounds in ranges.items()}


def _inexact(ranges: dict[str, Bounds[Any]]) -> Answer:
    return {key: bounds._asdict() for key, bounds in ranges.items() if bounds.exact is None}


def _by_weight(counts: Sequence[int] | None) -> dict[int, int] | None:
    return None if counts is None else {weight: n for weight, n in enumerate(counts) if n}


def _matrices(found: Analysis) -> Answer:
    code, positions = found.code, found.message_positions
    answer: Answer = dict.fromkeys(("generator", "parity_check", "systematic_form"))
    answer |= {"message_positions": positions, "equations": found.equations}
    if isinstance(code, LinearCode):
        answer["generator"] = as_texts(code.generator)
        answer["parity_check"] = as_texts(code.parity_check)
        ends = tuple(range(code.dimension)), tuple(range(code.redundancy, code.length))
        if positions not in ends:
            generator, permutation = code.systematic_form
            answer["systematic_form"] = {
                "generator": as_texts(generator),
                "permutation": [int(column) for column in permutation],
            }
    return answer


def _codewords(code: Code) -> list[Answer]:
    pairs = zip(*map(as_texts, codeword_table(code)), strict=True)
    return [{"message": message, "codeword": codeword} for message, codeword in pairs]


def _syndromes(code: Code) -> list[Answer]:
    return [
        {"syndrome": as_text(syndrome), "leader": as_text(leader), "ambiguous": bool(tied)}
        for syndrome, leader, tied in zip(*syndrome_table(code), strict=True)
    ]


_TABLES: dict[str, Callable[[Code], object]] = {
    "codewords": _codewords,
    "syndromes": _syndromes,
    "standard_array": lambda code: [as_texts(coset) for coset in standard_array(code)],
}
