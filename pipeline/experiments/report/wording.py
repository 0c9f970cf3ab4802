"""Numbers and names as they are said in a report."""

import math
import textwrap
from decimal import Decimal

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
COUNTS = ("bits", "bytes", "frames")
_PREFIXES = {
    "s": [(1.0, ""), (1e-3, "m"), (1e-6, "µ")],
    "bit/s": [(1e9, "G"), (1e6, "M"), (1e3, "k"), (1.0, "")],
}


def number(value: float, digits: int = 3) -> str:
    """
    >>> [number(v) for v in (0, 0.93206, 0.0001, 3.162e-5, 1e-15, 1024, 12345.6)]
    ['0', '0.932', '0.0001', '3.16e-5', '1e-15', '1,024', '12,346']
    """
    if abs(float(f"{value:.{digits}g}")) >= 10**digits and abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value:.{digits}g}".replace("e-0", "e-")


def quantity(value: float, unit: str | None, digits: int = 3) -> str:
    """
    >>> quantity(0.0104, "s"), quantity(250e3, "bit/s"), quantity(32, "bytes"), quantity(0, "s")
    ('10.4 ms', '250 kbit/s', '32 bytes', '0 s')
    >>> quantity(2.59e-5, None), quantity(1e-9, None)
    ('0.0000259', '1e-9')
    """
    if unit == "%":
        return f"{number(100 * value, digits)}%"
    if not unit:
        # Decimals all along a usual sweep of p, so that its values can be compared by eye.
        text = number(value, digits)
        return f"{Decimal(text):f}" if 1e-6 <= value < 1e-4 else text
    for size, prefix in _PREFIXES.get(unit, []):
        if value >= size * 0.9995:
            return f"{number(value / size, digits)} {prefix}{unit}"
    return f"{number(value, digits)} {unit[:-1] if value == 1 and unit in COUNTS else unit}"


def percent(share: float, digits: int = 3) -> str:
    """
    >>> [percent(share) for share in (0.9412, 0.00256, 0.99999, 1)]
    ['94.1%', '0.256%', '99.9%', '100%']
    """
    most = 1 - 10**-digits if share < 1 else share
    return f"{number(100 * min(share, most), digits if share < 1 else 3)}%"


def one_in(share: float) -> str:
    """
    >>> one_in(1e-3), one_in(1e-9), one_in(0.03)
    ('1 frame in 1,000', '1e-9 of frames', '3% of frames')
    """
    if share < 1e-6:
        return f"{number(share)} of frames"
    count = round(1 / share)
    is_round = count >= 100 and math.isclose(count * share, 1)
    return f"1 frame in {count:,}" if is_round else f"{percent(share)} of frames"


def power_of_ten(exponent: int) -> str:
    """
    >>> power_of_ten(-12), power_of_ten(0)
    ('10⁻¹²', '1')
    """
    return "10" + str(exponent).translate(_SUPERSCRIPTS) if exponent else "1"


def span(first: str, last: str) -> str:
    return first if first == last else f"{first} to {last}"


def one_line(text: object) -> str:
    """One line, without the control characters that XML forbids and terminals obey."""
    return "".join(each if each.isprintable() else "\ufffd" for each in " ".join(str(text).split()))


def wrapped(text: str, width: int) -> str:
    return textwrap.fill(text, width, max_lines=2, placeholder="…")
