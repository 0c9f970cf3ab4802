"""The shift register of a convolutional code, on packed frames."""

import numpy as np

from coding.arrays import Integers, Rows
from coding.compiled import kernel
from coding.trellis import Trellis


class TrellisEncoder:
    def __init__(self, trellis: Trellis, is_circular: bool) -> None:
        """If it `is_circular`, the register starts with the last inputs, not with zeros."""
        counts = np.diff(trellis.sent_before)
        later = counts[:, None] - trellis.sent.cumsum(axis=1, dtype=np.int64)
        branch_bits = (trellis.sent << later) @ trellis.outputs.T  # By phase, as a number.
        self._shape = is_circular, trellis.memory, branch_bits, counts

    def encode(self, messages: Rows, message_bits: Integers, steps: Integers, coded: Rows) -> None:
        _encode(messages, message_bits, steps, *self._shape, coded)


@kernel
def _encode(
    messages: Rows,
    message_bits: Integers,
    steps: Integers,
    is_circular: bool,
    memory: int,
    branch_bits: Integers,
    counts: Integers,
    coded: Rows,
) -> None:
    u = np.uint64
    for frame in range(len(messages)):
        size = message_bits[frame]
        branch = phase = pending = pending_bits = byte = u(0)
        for before in range(-memory if is_circular and size else 0, 0):
            branch = branch << u(1) | _input(messages, frame, size, before % steps[frame])
        for step in range(steps[frame] if size else 0):
            branch = (branch << u(1) | _input(messages, frame, size, step)) & u((2 << memory) - 1)
            pending = pending << u(counts[phase]) | u(branch_bits[phase, branch])
            pending_bits += u(counts[phase])
            if pending_bits >= u(8):
                pending_bits -= u(8)
                coded[frame, byte] = pending >> pending_bits & u(0xFF)
                byte += u(1)
            phase = phase + u(1) if phase + u(1) < u(len(counts)) else u(0)
        if pending_bits:
            coded[frame, byte] = pending << u(8) - pending_bits & u(0xFF)


@kernel
def _input(messages: Rows, frame: int, size: int, step: int) -> np.uint64:
    return np.uint64(messages[frame, np.uint64(step >> 3)] >> (~step & 7) & 1 if step < size else 0)
