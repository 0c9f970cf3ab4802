"""Finite fields, and the integers modulo m, which are a field only when m is prime."""

from coding.fields.finite_field import FiniteField
from coding.fields.integers import IntegersModulo

__all__ = ["FiniteField", "IntegersModulo"]
