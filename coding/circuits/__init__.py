"""Encoders and syndrome calculators as hardware: descriptions that can be both run and drawn."""

from coding.circuits.shift_register import ShiftRegister, Trace, divider, multiplier

__all__ = ["ShiftRegister", "Trace", "divider", "multiplier"]
