"""What the `code` commands answer for a convolutional code."""

from collections.abc import Sequence
from dataclasses import dataclass

from coding.code import Correct
from coding.codes import ConvolutionalCode
from coding.polynomials import reflect
from coding.theory.capacity import bsc_capacity
from coding.trellis import in_d
from pipeline.errors import InputError
from pipeline.textbook.study.answers import Shown, soft_decoding
from pipeline.textbook.study.code_info import Answer, info_lines
from pipeline.textbook.study.conventions import trellis_convention, with_notation
from pipeline.textbook.study.decoding import decoding, in_other_forms
from pipeline.textbook.study.flags import read_correct
from pipeline.textbook.study.notation import Word, as_text, as_texts
from pipeline.textbook.study.trellis_text import (
    SECTIONS,
    decoding_lines,
    encoding_lines,
    table_lines,
)
from pipeline.textbook.study.words import read_frames

_OUTCOMES = ("clean", "corrected", "detected", "undetected", "miscorrected")


@dataclass(frozen=True)
class TrellisStudy:
    code: ConvolutionalCode

    def info(self, p: float | None, correct: Correct) -> Shown:
        """`n` and `k` are those of a puncturing period, and `chances` those of a `frame`."""
        trellis, distance = self.code.trellis, self.code.designed_distance
        answer: Answer = {
            "name": self.code.name,
            "n": int(trellis.sent.sum()),
            "k": trellis.period,
            "symbol_bits": 1,
            "rate": float(self.code.rate),
            "d_min": distance,
            "detects": distance - 1,
            "corrects": (distance - 1) // 2,
            "linear": True,
            "perfect": False,
            **dict.fromkeys(("generator", "parity_check", "weights")),
            "constraint_length": trellis.constraint_length,
            "generators": list(map(oct, trellis.generators)),
            "polynomials": list(map(in_d, trellis.polynomials)),
            "puncture": None if trellis.sent.all() else as_texts(trellis.sent.T),
            "free_distance": self.code.free_distance,
            "termination": self.code.termination.value,
            "tail": self.code.tail,
            "soft_decoding": soft_decoding(self.code),
            "spectrum": [term._asdict() for term in self.code.spectrum],
            "frame": {"message_bits": self.code.dimension, "coded_bits": self.code.length},
        }
        if p is not None:
            outcomes = self.code.decoder(correct).word_chances(p)
            answer |= {"p": p, "correct": correct, "capacity": bsc_capacity(p)}
            answer["chances"] = outcomes and {name: getattr(outcomes, name) for name in _OUTCOMES}
            answer["chances_exact"] = bool(outcomes and outcomes.exact)
        return answer, [info_lines(answer, SECTIONS)]

    def encode(self, typed: Sequence[str]) -> Shown:
        code, answers, blocks = self.code, [], []
        for word in read_frames(typed, code, coded=False):
            codeword = as_text(code.encode(word.bits))
            answers.append(self._completed({"message": word.text, "codeword": codeword}, word))
            blocks.append(encoding_lines(answers[-1], word.notation, code))
        return answers, blocks

    def decode(self, typed: Sequence[str], typed_correct: str | None) -> Shown:
        correct, answers, blocks = read_correct(typed_correct), [], []
        for word in read_frames(typed, self.code, coded=True):
            decoder = self.code.for_words(len(word.text)).decoder(correct)
            answers.append(self._completed(decoding(decoder, word, correct), word))
            blocks.append(decoding_lines(answers[-1], word.notation, self.code))
        return answers, blocks

    def _completed(self, answer: Answer, word: Word) -> Answer:
        convention = with_notation(trellis_convention(self.code), word.notation)
        return in_other_forms(answer, 1) | {"convention": convention}

    def table(self, wanted: Sequence[str]) -> Shown:
        """The state table. A state is written newest bit first, and an output before puncturing."""
        if wanted:
            raise InputError(
                f"--{wanted[0].replace('_', '-')} is for block codes, and the words of "
                f"{self.code} are as long as a frame. Leave it out to see the state table."
            )
        trellis = self.code.trellis
        names = [
            f"{reflect(each, trellis.memory):0{trellis.memory}b}" for each in range(trellis.states)
        ]
        transitions = [
            {
                "state": names[branch >> 1],
                "input": branch & 1,
                "next_state": names[branch % trellis.states],
                "output": output,
            }
            for branch, output in enumerate(as_texts(trellis.outputs))
        ]
        transitions.sort(key=lambda row: str(row["state"]))
        return {"transitions": transitions}, [table_lines(transitions)]
