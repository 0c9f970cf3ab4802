"""Streams of bytes cut into frames of any number of bits, and joined again."""

import numpy as np

from coding.arrays import Bits, Integers, Rows, bytes_for


class Cutter:
    """Cuts a stream into whole frames, and keeps what is left over for the next call."""

    def __init__(self, frame_bits: int) -> None:
        self._frame_bits = frame_bits
        self._rest: Bits = np.zeros(0, np.uint8)

    def cut(self, data: bytes, *, end: bool) -> tuple[Rows, Integers]:
        """The frames and their sizes. At the `end`, the last is as short as its data allows."""
        bits = np.concatenate((self._rest, np.unpackbits(np.frombuffer(data, np.uint8))))
        whole, short = divmod(len(bits), self._frame_bits)
        sizes = np.full(whole + bool(end and short), self._frame_bits, np.int64)
        if len(sizes) > whole:
            sizes[-1] = short
            bits = np.concatenate((bits, np.zeros(self._frame_bits - short, np.uint8)))
        used = len(sizes) * self._frame_bits
        self._rest = bits[used:]
        rows = np.packbits(bits[:used].reshape(len(sizes), self._frame_bits), axis=1)
        return rows.reshape(len(sizes), bytes_for(self._frame_bits)), sizes


class Joiner:
    """Joins frames into a stream, and keeps an unfinished byte for the next call."""

    def __init__(self) -> None:
        self._rest: Bits = np.zeros(0, np.uint8)

    def join(self, rows: Rows, sizes: Integers) -> bytes:
        width = 8 * rows.shape[1]
        if not len(self._rest) and (sizes == width).all():
            return rows.tobytes()
        in_frame = np.arange(width) < sizes[:, np.newaxis]
        bits = np.concatenate((self._rest, np.unpackbits(rows, axis=1)[in_frame]))
        whole = len(bits) - len(bits) % 8
        self._rest = bits[whole:]
        return np.packbits(bits[:whole]).tobytes()

    def finish(self) -> bytes:
        """The unfinished byte, if there is one, filled up with zeros."""
        return np.packbits(self._rest).tobytes()


def cut_message(message: bytes, frame_bits: int) -> tuple[bytes, list[int]]:
    """Its frames end to end, each filled up, and their sizes. An empty message has one.

    >>> cut_message(b"abc", 16)
    (b'abc\\x00', [16, 8])
    """
    whole, short = divmod(8 * len(message), frame_bits)
    sizes = [frame_bits] * whole + ([short] if short or not whole else [])
    if message and frame_bits % 8:
        return Cutter(frame_bits).cut(message, end=True)[0].tobytes(), sizes
    return message.ljust(len(sizes) * bytes_for(frame_bits), b"\0"), sizes


def join_message(frames: list[bytes], sizes: list[int]) -> bytes:
    """Undoes `cut_message`. An unfinished byte is filled up with zeros."""
    if not sizes[0] % 8:
        return b"".join(frames)[: sum(sizes) // 8]
    rows, joiner = np.frombuffer(b"".join(frames), np.uint8).reshape(len(frames), -1), Joiner()
    return joiner.join(rows, np.array(sizes)) + joiner.finish()
