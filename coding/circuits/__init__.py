"""Encoders and syndrome calculators as hardware: descriptions that can be both run and drawn."""

from coding.circuits.code_circuits import NetworkCircuits, RegisterCircuits, circuits_of
from coding.circuits.shift_register import ShiftRegister, divider, multiplier
from coding.circuits.xor_network import XorNetwork

__all__ = [
    "NetworkCircuits",
    "RegisterCircuits",
    "ShiftRegister",
    "XorNetwork",
    "circuits_of",
    "divider",
    "multiplier",
]
