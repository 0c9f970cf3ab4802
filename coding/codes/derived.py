"""New codes from old: shortened, extended and dual."""

from typing import Protocol, Self, TypeVar, runtime_checkable

import numpy as np

from coding.checks import CodeError
from coding.code import Code
from coding.codes.convolutional import ConvolutionalCode
from coding.codes.dense import check_has_matrices
from coding.codes.linear import LinearCode, checked_count
from coding.matrices import product

Kind = TypeVar("Kind", bound=Code)


@runtime_checkable
class _Shortens(Protocol):
    def shortened(self, s: int) -> Self: ...


@runtime_checkable
class _Extends(Protocol):
    def extended(self) -> Self: ...


def shorten(code: Kind, s: int) -> Kind:
    """The (n - s, k - s) code that holds s message bits at zero and does not send them.

    They are the first s, or the last s in the other layouts: for a cyclic code, those of
    highest degree. The minimum distance does not fall.

    >>> from coding.codes import hamming
    >>> print(shorten(hamming(4), 3))
    shortened Hamming (12,8)
    """
    s = checked_count(s, f"shorten, the message bits to drop from {code},", 0, code.dimension - 1)
    if s == 0:
        return code
    if isinstance(code, ConvolutionalCode):
        raise CodeError(
            f"{code} takes a frame of any length, so it needs no shortening. Send a shorter frame."
        )
    if not isinstance(code, _Shortens):
        raise CodeError(
            f"{code} is not linear, so its message bits have no places in the word to drop. "
            "List the shorter words instead."
        )
    return code.shortened(s)


def extend(code: Code) -> Code:
    """One more bit, last, that makes each codeword's weight even. An odd distance grows by 1.

    >>> from coding.codes import hamming
    >>> extend(hamming(3)).minimum_distance
    4
    """
    if isinstance(code, LinearCode):
        return extend_linear(code)
    if not isinstance(code, _Extends):
        _check_binary_block(code, "Extending")
        check_has_matrices(code, "an extension")
        raise CodeError(f"{code} cannot be extended: one more parity bit would never change.")
    return code.extended()


def extend_linear(code: LinearCode) -> LinearCode:
    """H keeps its rows, and gains one that gives the new bit from the message bits."""
    new_bit = np.bitwise_xor.reduce(code.generator, axis=1, keepdims=True)
    checks = np.pad(code.parity_check, ((0, 1), (0, 1)))
    checks[-1] = np.append(product(code.message_reader, new_bit), 1)
    generator = np.hstack([code.generator, new_bit])
    return LinearCode(generator, checks, layout=code.layout, family=f"extended {code.family}")


def dual(code: Code) -> LinearCode:
    """The (n, n - k) code of the words orthogonal to every codeword: G and H change places.

    >>> from coding.codes import hamming
    >>> dual(hamming(3)).weight_distribution
    (1, 0, 0, 0, 7, 0, 0, 0)
    """
    _check_binary_block(code, "Taking the dual")
    check_has_matrices(code, "a dual")
    if not isinstance(code, LinearCode):
        raise CodeError(f"{code} is not linear, and only a linear code has a dual.")
    if code.redundancy == 0:
        raise CodeError(f"{code} has no parity bits, so its dual would have no message bits.")
    has_spare_rows = len(code.parity_check) > code.redundancy
    generator = code.independent_checks if has_spare_rows else code.parity_check
    return LinearCode(generator, code.generator, layout=code.layout, family=f"dual {code.family}")


def _check_binary_block(code: Code, step: str) -> None:
    offered = f"{step} is offered for binary block codes, and {code}"
    if isinstance(code, ConvolutionalCode):
        raise CodeError(f"{offered} has no fixed length.")
    if code.symbol_bits > 1:
        raise CodeError(f"{offered} has symbols of {code.symbol_bits} bits.")
