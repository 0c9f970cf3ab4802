"""Shift registers that multiply and divide by a fixed polynomial, highest degree first."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum
from typing import TypeAlias

from coding.checks import CodeError
from coding.polynomials import degree

State: TypeAlias = tuple[int, ...]
"""The cells from left to right. Bits move to the right."""


class Wiring(Enum):
    MULTIPLY = "multiply"
    """The input runs down a delay line, and the output is the sum of its taps."""
    DIVIDE = "divide"
    """The input enters at the left. The last cell is the output, and is fed back to the taps."""
    ENCODE = "encode"
    """The input joins the feedback at the right, which multiplies it by x^length, and is also
    the output. Then a gate cuts the feedback, and a switch lets the remainder follow."""


@dataclass(frozen=True)
class Trace:
    """What went in and came out at each clock.

    `states[i]` is the register before `inputs[i]` enters, and `states[-1]` is what is left.
    """

    inputs: tuple[int, ...]
    """The bits given, then the zeros that emptied the register, if any."""
    states: tuple[State, ...]
    outputs: tuple[int, ...]


@dataclass(frozen=True)
class ShiftRegister:
    """A row of cells, tapped where a polynomial has a term. Bit i is the coefficient of x^i."""

    polynomial: int
    wiring: Wiring

    def __post_init__(self) -> None:
        if self.polynomial <= 0:
            raise CodeError("A shift register needs a polynomial other than 0.")

    @property
    def length(self) -> int:
        return degree(self.polynomial)

    @property
    def taps(self) -> dict[int, int]:
        """The power of x at each tapped place. Place i is before cell i; the last is after all."""
        powers = range(self.length + 1)
        ordered = reversed(powers) if self.wiring is Wiring.MULTIPLY else powers
        return {place: power for place, power in enumerate(ordered) if self.polynomial >> power & 1}

    def trace(self, input_bits: Iterable[int]) -> Trace:
        """Clock the bits into a cleared register, highest degree first.

        A multiplier or an encoder then takes `length` more clocks to finish its output.
        """
        inputs = [int(bit) for bit in input_bits]
        if not set(inputs) <= {0, 1}:
            raise CodeError("A shift register takes only the bits 0 and 1.")
        given = len(inputs)
        if self.wiring is not Wiring.DIVIDE:
            inputs += [0] * self.length
        taps, states, outputs = self.taps, [(0,) * self.length], []
        for clock, bit in enumerate(inputs):
            state, output = self._clock(taps, states[-1], bit, emptying=clock >= given)
            states.append(state)
            outputs.append(output)
        return Trace(tuple(inputs), tuple(states), tuple(outputs))

    def _clock(
        self, taps: dict[int, int], state: State, bit: int, *, emptying: bool
    ) -> tuple[State, int]:
        places = (0 if self.wiring is Wiring.ENCODE else bit, *state)
        if self.wiring is Wiring.MULTIPLY:
            return places[:-1], sum(places[place] for place in taps) % 2
        feedback = output = places[-1]
        if self.wiring is Wiring.ENCODE:
            feedback, output = (0, output) if emptying else (feedback ^ bit, bit)
        shifted = enumerate(places[:-1])
        return tuple(held ^ feedback if place in taps else held for place, held in shifted), output


def multiplier(b: int) -> ShiftRegister:
    """The register whose outputs are the input times b(x), highest degree first.

    >>> multiplier(0b11).trace([1, 1]).outputs
    (1, 0, 1)
    """
    return ShiftRegister(b, Wiring.MULTIPLY)


def divider(b: int) -> ShiftRegister:
    """The register that divides the input by b(x).

    Its outputs are the quotient, highest degree first, after a zero for each cell.
    Its last state is the remainder, lowest degree first.

    >>> trace = divider(0b111).trace([1, 0, 1])
    >>> trace.outputs, trace.states[-1]
    ((0, 0, 1), (0, 1))
    """
    return ShiftRegister(b, Wiring.DIVIDE)
