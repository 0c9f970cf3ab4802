"""Refusing what takes G and H in full, for the linear codes that do without them."""

from coding.checks import CodeError
from coding.code import Code
from coding.codes.ldpc import LdpcCode
from coding.codes.linear import MAX_LENGTH, LinearCode
from coding.codes.long_bch import MAX_DENSE_LENGTH, LongBchCode


def check_has_matrices(code: Code, wanted: str) -> None:
    if isinstance(code, LongBchCode | LdpcCode) and not isinstance(code, LinearCode):
        limit = MAX_LENGTH if isinstance(code, LdpcCode) else MAX_DENSE_LENGTH
        raise CodeError(f"{code} is too long for {wanted}: its kind has one up to n = {limit}.")
