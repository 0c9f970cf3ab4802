"""Cyclic redundancy checks, by their parameters or by name."""

from coding.crc.check import Crc, catalogue
from coding.crc.names import MAX_WIDTH, is_crc_name, other_meanings
from coding.polynomials import reflect

__all__ = ["MAX_WIDTH", "Crc", "catalogue", "is_crc_name", "other_meanings", "reflect"]
