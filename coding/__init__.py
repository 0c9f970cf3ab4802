"""Codes, decoders, noise models and their theory, on NumPy arrays."""

from coding.code import Code, CodeError, Decoder, WordStatus
from coding.codes import LinearCode, cyclic, hamming, linear, parity, repetition, uncoded
from coding.layout import Layout

__all__ = [
    "Code",
    "CodeError",
    "Decoder",
    "Layout",
    "LinearCode",
    "WordStatus",
    "cyclic",
    "hamming",
    "linear",
    "parity",
    "repetition",
    "uncoded",
]
