"""Rows of values as plain text in columns."""

from collections.abc import Container, Iterable


def in_columns(rows: Iterable[Iterable[object]], right: Container[int] = ()) -> list[str]:
    """A line per row. Columns are flush left, but for those numbered in `right`.

    >>> in_columns([("bits", "weight"), ("101101", 4)], right=[1])
    ['bits    weight', '101101       4']
    """
    cells = [[str(cell) for cell in row] for row in rows]
    formats = [
        f"{'>' if index in right else '<'}{max(map(len, column))}"
        for index, column in enumerate(zip(*cells, strict=True))
    ]
    return ["  ".join(map(format, row, formats)).rstrip() for row in cells]
