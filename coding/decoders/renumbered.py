"""Decoding with the decoder of a code that has the same words, but gives them other messages."""

import numpy as np

from coding.arrays import Integers, Rows, Statuses
from coding.code import Decoder
from coding.decoders.wrapping import WrappingDecoder
from coding.matrix_code import MatrixCode


class RenumberedDecoder(WrappingDecoder):
    """Reads its own code's message from the codeword that the inner decoder chooses."""

    code: MatrixCode

    def __init__(self, code: MatrixCode, inner: Decoder) -> None:
        super().__init__(code, inner)
        self.uses_erasures = inner.uses_erasures

    def decode_frames(
        self,
        received: Rows,
        erased: Rows | None,
        message_bits: Integers,
        messages: Rows,
        statuses: Statuses,
    ) -> None:
        others, chosen = np.zeros_like(messages), np.zeros_like(received)
        self._inner.decode_frames(received, erased, message_bits, others, statuses)
        self._inner.code.encode_frames(others, message_bits, chosen)
        self.code.read_messages(chosen, message_bits, messages)
