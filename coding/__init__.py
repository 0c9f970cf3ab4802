"""Codes, decoders, their analysis, and the algebra behind them, on NumPy arrays.

>>> code = hamming(3)
>>> word = code.encode([1, 1, 0, 1])
>>> word[2] ^= 1
>>> print(code.decoder().decode(word).message)
[1 1 0 1]
"""

from coding.analysis.nearest import nearest_codewords
from coding.analysis.properties import Analysis
from coding.analysis.tables import codeword_table, standard_array, syndrome_table
from coding.checks import CodeError
from coding.circuits.code_circuits import circuits_of
from coding.code import Code, Decoded, Decoder, WordStatus
from coding.codes import (
    LinearCode,
    bch,
    codebook,
    convolutional,
    cyclic,
    dual,
    extend,
    golay,
    hamming,
    ldpc,
    linear,
    parity,
    polynomial_code,
    reed_solomon,
    repetition,
    shorten,
    uncoded,
)
from coding.fields.finite_field import FiniteField
from coding.fields.integers import IntegersModulo
from coding.layout import Layout
from coding.polynomials import Polynomial, cyclic_generators

__all__ = [
    "Analysis",
    "Code",
    "CodeError",
    "Decoded",
    "Decoder",
    "FiniteField",
    "IntegersModulo",
    "Layout",
    "LinearCode",
    "Polynomial",
    "WordStatus",
    "bch",
    "circuits_of",
    "codebook",
    "codeword_table",
    "convolutional",
    "cyclic",
    "cyclic_generators",
    "dual",
    "extend",
    "golay",
    "hamming",
    "ldpc",
    "linear",
    "nearest_codewords",
    "parity",
    "polynomial_code",
    "reed_solomon",
    "repetition",
    "shorten",
    "standard_array",
    "syndrome_table",
    "uncoded",
]
