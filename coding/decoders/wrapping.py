"""What the decoders share that leave the decisions to another."""

from coding.arrays import Bits
from coding.code import Code, Decoder
from coding.outcomes import Probabilities


class WrappingDecoder(Decoder):
    """Subclasses give `decode_frames`. All else is as the inner decoder has it."""

    def __init__(self, code: Code, inner: Decoder) -> None:
        self.code, self._inner = code, inner

    @property
    def can_reject(self) -> bool:
        return self._inner.can_reject

    @property
    def can_correct(self) -> bool:
        return self._inner.can_correct

    @property
    def sharp_radius(self) -> int | None:
        return self._inner.sharp_radius

    def syndrome(self, word: Bits) -> Bits | None:
        return self._inner.syndrome(word)

    def is_ambiguous(self, word: Bits) -> bool:
        return self._inner.is_ambiguous(word)

    def word_chances(self, p: float) -> Probabilities | None:
        return self._inner.word_chances(p)
