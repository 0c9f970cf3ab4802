"""The C libraries and Python packages that the codes are measured against.

Each encodes messages, a row of bytes to a frame, into words back to back, and decodes them.
`prepared` turns received bytes into what the peer likes to read, and is not timed.
"""

from ctypes import CDLL, c_char_p, c_int, c_void_p
from ctypes.util import find_library

import bchlib
import numpy as np


def declared(function, *arguments, gives=c_int):
    function.argtypes, function.restype = arguments, gives
    return function


def aligned(array):
    """A copy that starts a cache line, so that neither side's speed is the allocator's luck."""
    spare = np.empty(array.size + 64, np.uint8)
    copy = spare[-spare.ctypes.data % 64 :][: array.size].reshape(array.shape)
    copy[:] = array
    return copy


class Peer:
    def prepared(self, received):
        return received


class Liquid(Peer):
    """One call takes a whole batch as a single block, which is its fastest. It gives no status."""

    name = "liquid-dsp"

    def __init__(self, scheme):
        liquid = CDLL(find_library("liquid"))
        self._scheme = declared(liquid.liquid_getopt_str2fec, c_char_p)(scheme.encode())
        self._fec = declared(liquid.fec_create, c_int, c_void_p, gives=c_void_p)(self._scheme, None)
        self._coded_bytes = declared(liquid.fec_get_enc_msg_length, c_int, c_int)
        self._encode = declared(liquid.fec_encode, c_void_p, c_int, c_void_p, c_void_p)
        self._decode = declared(liquid.fec_decode, c_void_p, c_int, c_void_p, c_void_p)

    def encode(self, messages):
        coded = np.empty(self._coded_bytes(self._scheme, messages.size), np.uint8)
        self._encode(self._fec, messages.size, messages.ctypes.data, coded.ctypes.data)
        return coded

    def decode(self, received, shape):
        messages = np.empty(shape, np.uint8)
        self._decode(self._fec, messages.size, received.ctypes.data, messages.ctypes.data)
        return messages


class Bchlib(Peer):
    """A Python call for each word, as it has no other interface, and one more to correct a word."""

    name = "bchlib"

    def __init__(self):
        self._bch = bchlib.BCH(4, m=8)

    def encode(self, messages):
        return np.array([[*row, *self._bch.encode(row)] for row in map(bytes, messages)], np.uint8)

    def prepared(self, received):
        parity = self._bch.ecc_bytes
        return [(bytearray(word[:-parity]), bytearray(word[-parity:])) for word in received]

    def decode(self, received, shape):
        decode, correct = self._bch.decode, self._bch.correct
        for message, parity in received:
            if decode(message, parity) > 0:
                correct(message, parity)
        return (message for message, _ in received)


class LibfecReedSolomon(Peer):
    """A call for each word, in place, to the routine that is compiled for (255,223) alone."""

    name = "libfec"

    def __init__(self):
        fec = CDLL(find_library("fec"))
        self._encode = declared(fec.encode_rs_8, c_void_p, c_void_p, c_int)
        self._decode = declared(fec.decode_rs_8, c_void_p, c_void_p, c_int, c_int)

    def encode(self, messages):
        words = np.pad(messages, ((0, 0), (0, 32)))
        for word in words:
            self._encode(word.ctypes.data, word.ctypes.data + 223, 0)
        return words

    def decode(self, received, shape):
        for address in range(received.ctypes.data, received.ctypes.data + received.size, 255):
            self._decode(address, None, 0, 0)
        return received[:, :223]
