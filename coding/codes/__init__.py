"""The codes, one per file."""

from coding.codes.cyclic import cyclic
from coding.codes.hamming import hamming
from coding.codes.linear import LinearCode, linear
from coding.codes.parity import parity
from coding.codes.repetition import repetition
from coding.codes.uncoded import uncoded

__all__ = ["LinearCode", "cyclic", "hamming", "linear", "parity", "repetition", "uncoded"]
