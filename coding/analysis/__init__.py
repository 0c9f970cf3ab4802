"""What a course asks about a code: its distance, its chances, its tables and its ties."""

from coding.analysis.bounds import Bounds
from coding.analysis.nearest import nearest_codewords
from coding.analysis.properties import Analysis
from coding.analysis.tables import codeword_table, standard_array, syndrome_table

__all__ = [
    "Analysis",
    "Bounds",
    "codeword_table",
    "nearest_codewords",
    "standard_array",
    "syndrome_table",
]
