"""Appending a CRC to frames of any number of bits, and checking it."""

import re
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from coding.arrays import Flags, Integers, Rows
from coding.checks import CodeError
from coding.crc.kernels import Registers, append_crcs, check_crcs
from coding.crc.names import MAX_WIDTH, catalogue_name, catalogued
from coding.polynomials import divide, reflect

_PARAMETERS = re.compile(
    r"width=(\d{1,3}) poly=(0x[0-9a-f]+) init=(0x[0-9a-f]+) refin=(true|false) "
    r"refout=(true|false) xorout=(0x[0-9a-f]+)"
)


@dataclass(frozen=True)
class Crc:
    """A CRC by its Rocksoft parameters. `poly` leaves out the term x^width.

    On air a frame is its payload and then its CRC, highest degree first, which makes it a word
    of the CRC's cyclic code. With `refin` that means least significant bit first.

    >>> hex(Crc.named("crc-16/kermit").check_value)
    '0x2189'
    """

    name: str
    width: int
    poly: int
    init: int = 0
    refin: bool = False
    refout: bool = False
    xorout: int = 0

    def __post_init__(self) -> None:
        if not 1 <= self.width <= MAX_WIDTH:
            raise CodeError(f"A CRC is 1 to {MAX_WIDTH} bits wide, not {self.width}.")
        for key, value in (("poly", self.poly), ("init", self.init), ("xorout", self.xorout)):
            if not 0 <= value < 1 << self.width:
                raise CodeError(f"{key} {value:#x} does not fit in a CRC of {self.width} bits.")
        if self.poly % 2 == 0:
            raise CodeError(
                f"poly {self.poly:#x} lacks the term 1, which every CRC has. "
                "Write it highest degree first, as in 0x1021."
            )

    @staticmethod
    def of(width: int, poly: int, init: int, refin: bool, refout: bool, xorout: int) -> "Crc":
        """A CRC whose name is its parameters, in the catalogue's notation."""
        name = (
            f"width={width} poly={poly:#x} init={init:#x} refin={refin} refout={refout} "
            f"xorout={xorout:#x}"
        )
        return Crc(name.lower(), width, poly, init, refin, refout, xorout)

    @staticmethod
    def named(name: str) -> "Crc":
        """The CRC of a catalogue name or alias in any spelling, or of a name that `of` gave."""
        if match := _PARAMETERS.fullmatch(name.lower()):
            width, poly, init, refin, refout, xorout = match.groups()
            flags = refin == "true", refout == "true"
            return Crc.of(int(width), int(poly, 16), int(init, 16), *flags, int(xorout, 16))
        return _by_name()[catalogue_name(name)]

    @property
    def generator(self) -> int:
        """The whole polynomial, with the term x^width."""
        return 1 << self.width | self.poly

    @property
    def catches_odd_weights(self) -> bool:
        """Whether 1 + x divides the polynomial."""
        return self.generator.bit_count() % 2 == 0

    @property
    def catalogued(self) -> "Crc | None":
        """The catalogue's CRC with these parameters."""
        return next((each for each in catalogue() if replace(self, name=each.name) == each), None)

    @property
    def koopman(self) -> int:
        """The polynomial in Koopman's notation, which leaves out the term 1."""
        return self.generator >> 1

    @property
    def check_value(self) -> int:
        """The CRC of `123456789`."""
        return self.checksum(b"123456789")

    @property
    def residue(self) -> int:
        """What the register holds after an intact frame, as the catalogue gives it."""
        return self._as_output(
            divide(self._as_output(self.xorout) << self.width, self.generator)[1]
        )

    def checksum(self, data: bytes) -> int:
        """anycrc spares a short command the kernels' start."""
        import anycrc

        model = anycrc.CRC(self.width, self.poly, self.init, self.refin, self.refout, self.xorout)
        return int(model.calc(data))

    def dividend(self, bits: int, count: int) -> int:
        """What is divided by the polynomial for that many bits, the first on air leftmost."""
        return bits << self.width ^ self.init << count

    def checksum_of_bits(self, bits: int, count: int) -> int:
        """
        >>> bin(Crc.of(3, 0b011, 0, False, False, 0).checksum_of_bits(0b11010011101100, 14))
        '0b100'
        """
        return self._as_output(divide(self.dividend(bits, count), self.generator)[1]) ^ self.xorout

    def on_air(self, checksum: int) -> str:
        """Its bits in the order in which they are sent."""
        return f"{self._as_output(checksum):0{self.width}b}"

    def _as_output(self, register: int) -> int:
        """This step is its own inverse."""
        return reflect(register, self.width) if self.refout else register

    def hex(self, value: int) -> str:
        return f"0x{value:0{-(-self.width // 4)}X}"

    def append(self, payloads: Rows, payload_bits: Integers, messages: Rows) -> None:
        """Write each payload and then its CRC, in on-air order, into the zeroed `messages`."""
        append_crcs(payloads, payload_bits, messages, self.width, self.refin, self._table)

    def check(self, messages: Rows, payload_bits: Integers, payloads: Rows) -> Flags:
        """Fill the zeroed `payloads`, intact or not, and say which rows pass.

        Bits past the CRC are ignored.
        """
        passed = np.empty(len(payload_bits), np.bool_)
        check_crcs(messages, payload_bits, payloads, passed, self.width, self.refin, self._table)
        return passed

    @cached_property
    def _table(self) -> Registers:
        """Row j < 8: each byte's remainder when j zero bytes follow. Row 8: init and xorout."""
        align = MAX_WIDTH - self.width
        poly = np.uint64(self.poly << align)
        table = np.zeros((9, 256), np.uint64)
        registers = np.arange(256, dtype=np.uint64) << 56
        for row in table[:8]:
            for _ in range(8):
                registers = (registers << 1) ^ (registers >> 63) * poly
            row[:] = registers
        table[8, 0] = self.init << align
        table[8, 1] = self._as_output(self.xorout) << align
        return table


def from_koopman(number: int) -> int:
    """
    >>> hex(from_koopman(0x8810))
    '0x1021'
    """
    return (2 * number + 1) ^ (1 << number.bit_length())


def catalogue() -> tuple[Crc, ...]:
    return tuple(_by_name().values())


@cache
def _by_name() -> dict[str, Crc]:
    return {name: Crc(name, *parameters) for name, parameters in catalogued().items()}
