"""The encoder and the syndrome calculator of a code."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from coding.checks import CodeError
from coding.circuits.shift_register import ShiftRegister, Wiring, divider
from coding.circuits.xor_network import XorNetwork
from coding.code import Code
from coding.codes.convolutional import ConvolutionalCode
from coding.codes.dense import check_has_matrices
from coding.codes.linear import LinearCode
from coding.codes.parity import OddParityCode
from coding.layout import Layout


@dataclass(frozen=True)
class NetworkCircuits:
    """XOR networks for m G and for H rᵀ."""

    encoder: XorNetwork
    calculator: XorNetwork

    def encode(self, message: Sequence[int]) -> tuple[int, ...]:
        return self.encoder.outputs(message)

    def syndrome(self, word: Sequence[int]) -> tuple[int, ...]:
        return self.calculator.outputs(word)


@dataclass(frozen=True)
class RegisterCircuits:
    """Shift registers for the multiples of g(x) and for the remainder by g(x)."""

    encoder: ShiftRegister
    calculator: ShiftRegister
    layout: Layout

    def clock_order(self, word: Sequence[int]) -> tuple[int, ...]:
        """From a word as it is written to highest degree first, or back."""
        return tuple(reversed(word) if self.layout == Layout.PARITY_FIRST else word)

    def encode(self, message: Sequence[int]) -> tuple[int, ...]:
        return self.clock_order(self.encoder.trace(self.clock_order(message)).outputs)

    def syndrome(self, word: Sequence[int]) -> tuple[int, ...]:
        remainder = self.calculator.trace(self.clock_order(word)).states[-1]
        return self.clock_order(remainder[::-1])


Circuits: TypeAlias = NetworkCircuits | RegisterCircuits


def circuits_of(code: Code, *, registers: Layout | None = None) -> Circuits:
    """XOR networks; or, given a layout, shift registers if they give this very G and H in it.

    >>> from coding.codes import cyclic
    >>> circuits_of(cyclic(7, 0b1011), registers=Layout.PARITY_FIRST).encode([1, 0, 1, 1])
    (1, 0, 0, 1, 0, 1, 1)
    """
    if isinstance(code, OddParityCode):
        return _odd_parity(code)
    if isinstance(code, ConvolutionalCode):
        raise CodeError(
            f"Circuits are drawn for block codes only, not for {code}. `noisylink code info` "
            "gives its register's taps, and `noisylink code table` its states."
        )
    check_has_matrices(code, "a circuit")
    if not isinstance(code, LinearCode):
        raise CodeError(
            f"{code} is not a linear block code, so it has no circuit of "
            "XOR gates. `noisylink code table` lists its codewords."
        )
    if code.redundancy == 0:
        raise CodeError(f"{code} adds no check bits, so it has no encoder or syndrome to draw.")
    if registers and (circuits := _registers(code, registers)):
        return circuits
    return NetworkCircuits(
        XorNetwork.from_rows(code.generator.T), XorNetwork.from_rows(code.parity_check)
    )


def _odd_parity(code: OddParityCode) -> NetworkCircuits:
    k, n, position = code.dimension, code.length, code.parity_position
    sums: list[tuple[int, ...]] = [(bit,) for bit in range(k)]
    sums.insert(position, tuple(range(k)))
    return NetworkCircuits(
        XorNetwork(k, tuple(sums), inverted=frozenset({position})),
        XorNetwork(n, (tuple(range(n)),), inverted=frozenset({0})),
    )


def _registers(code: LinearCode, layout: Layout) -> RegisterCircuits | None:
    """Read g(x) from the matrices, so that shortened codes qualify and extended ones do not."""
    generator, checks = code.generator, code.parity_check
    if layout == Layout.MESSAGE_FIRST:
        generator, checks = np.flip(generator), np.flip(checks)
    # Systematic or not, the codeword of m(x) = 1 is g(x).
    polynomial = sum(1 << int(power) for power in np.flatnonzero(generator[0]))
    calculator, redundancy = divider(polynomial), code.redundancy
    if calculator.length != redundancy or not polynomial & 1:
        return None
    remainders = np.array(calculator.trace([1] + [0] * (code.length - 1)).states[1:], np.uint8)
    if not np.array_equal(checks, remainders.T):
        return None
    if np.array_equal(generator[:, redundancy:], np.eye(code.dimension, dtype=np.uint8)):
        wiring = Wiring.ENCODE
    elif all(np.array_equal(row, np.roll(generator[0], i)) for i, row in enumerate(generator)):
        wiring = Wiring.MULTIPLY
    else:
        return None
    return RegisterCircuits(ShiftRegister(polynomial, wiring), calculator, layout)
