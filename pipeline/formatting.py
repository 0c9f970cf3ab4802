"""Numbers, rows and users' words as plain text."""

from collections.abc import Container, Iterable


def probability(value: float | None) -> str:
    """A rare outcome never rounds to zero, nor a nearly certain one to a bare 1.

    >>> [probability(p) for p in (0.93206, 6.792e-6, 0, 1, 0.9999999, None)]
    ['0.93206', '6.79e-06', '0', '1', '0.99999', '-']
    """
    if value is None:
        return "-"
    if value in (0, 1):
        return f"{value:.0f}"
    return f"{min(value, 0.99999):.5f}" if value >= 0.001 else f"{value:.2e}"


def duration(seconds: float) -> str:
    """
    >>> [duration(s) for s in (0, 0.000448, 0.010448, 0.9999, 2.5, 86400)]
    ['0 s', '448 us', '10.4 ms', '1.00 s', '2.50 s', '86,400.00 s']
    """
    if seconds == 0:
        return "0 s"
    for unit, per_second in (("us", 1e6), ("ms", 1e3)):
        if seconds * per_second < 999.5:
            return f"{seconds * per_second:.3g} {unit}"
    return f"{seconds:,.2f} s"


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


def counted(count: int, one: str, many: str = "") -> str:
    """
    >>> counted(1, "device"), counted(2000, "device")
    ('1 device', '2,000 devices')
    """
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def printable(text: str) -> str:
    r"""Escape whatever could move a terminal's cursor, recolour it or forge a line.

    >>> print(printable("café\n\x1b[2J"))
    café\n\x1b[2J
    """
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
