"""The codes, one per file."""

from coding.codes.codebook import codebook
from coding.codes.cyclic import CyclicCode, cyclic
from coding.codes.derived import dual, extend, shorten
from coding.codes.hamming import hamming
from coding.codes.linear import LinearCode, SystematicForm, linear
from coding.codes.parity import parity
from coding.codes.repetition import repetition
from coding.codes.uncoded import uncoded

__all__ = [
    "CyclicCode",
    "LinearCode",
    "SystematicForm",
    "codebook",
    "cyclic",
    "dual",
    "extend",
    "hamming",
    "linear",
    "parity",
    "repetition",
    "shorten",
    "uncoded",
]
