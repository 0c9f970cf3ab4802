"""Recognising a G or an H that is written with its rows as columns, as some books have them."""

from coding.arrays import Bits
from coding.checks import CodeError
from coding.matrices import product, reduce_rows

_MOST_BITS_QUOTED = 200


def refuse_transposed(generator: Bits | None, checks: Bits | None) -> None:
    """Only a matrix that gives no code as it stands, and whose transpose would."""
    if generator is not None and _has_independent_columns(generator):
        raise _transposed("G", generator, "k rows of n bits, for c = d G")
    if checks is None:
        return
    if generator is None:
        is_transposed = _has_independent_columns(checks)
    else:
        fits = len(checks) == generator.shape[1] != checks.shape[1]
        is_transposed = fits and not product(generator, checks).any()
    if is_transposed:
        raise _transposed("H", checks, "n - k rows of n bits, for s = r H^T")


def _has_independent_columns(matrix: Bits) -> bool:
    rows, columns = matrix.shape
    return bool(rows > columns and len(reduce_rows(matrix.T).pivots) == columns)


def _transposed(name: str, matrix: Bits, shape: str) -> CodeError:
    rows, columns = matrix.shape
    upright = ""
    if matrix.size <= _MOST_BITS_QUOTED:
        upright = f": [{', '.join(''.join(map(str, column)) for column in matrix.T)}]"
    return CodeError(
        f"{name} has {rows} rows of {columns} bit{'s' * (columns > 1)}, so it is transposed: "
        f"here {name} has {shape}. Write its columns as rows{upright}."
    )
