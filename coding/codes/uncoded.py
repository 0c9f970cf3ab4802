"""Sending bits as they are."""

import numpy as np

from coding.arrays import Integers, Rows
from coding.codes.linear import LinearCode


class Uncoded(LinearCode):
    """G = [1]. Rows are zero past a frame's end, so both directions are a plain copy."""

    def __init__(self) -> None:
        super().__init__(np.ones((1, 1), np.uint8))

    @property
    def name(self) -> str:
        return "uncoded"

    def encode_frames(self, messages: Rows, message_bits: Integers, coded: Rows) -> None:
        coded[:] = messages

    def read_messages(self, received: Rows, message_bits: Integers, messages: Rows) -> None:
        messages[:] = received


def uncoded() -> LinearCode:
    """The (1,1) code: each bit is a word, and no error is ever noticed."""
    return Uncoded()
