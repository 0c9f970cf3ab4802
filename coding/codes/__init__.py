"""The codes, one per file."""

from coding.codes.bch import bch
from coding.codes.codebook import codebook
from coding.codes.convolutional import ConvolutionalCode, convolutional
from coding.codes.cyclic import cyclic
from coding.codes.derived import dual, extend, shorten
from coding.codes.golay import golay
from coding.codes.hamming import hamming
from coding.codes.linear import LinearCode, linear
from coding.codes.parity import parity
from coding.codes.reed_solomon import ReedSolomonCode, reed_solomon
from coding.codes.repetition import repetition
from coding.codes.uncoded import uncoded

__all__ = [
    "ConvolutionalCode",
    "LinearCode",
    "ReedSolomonCode",
    "bch",
    "codebook",
    "convolutional",
    "cyclic",
    "dual",
    "extend",
    "golay",
    "hamming",
    "linear",
    "parity",
    "reed_solomon",
    "repetition",
    "shorten",
    "uncoded",
]
