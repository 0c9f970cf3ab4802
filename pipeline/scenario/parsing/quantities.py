"""Numbers, with their units, from text as typed or from Python values."""

import math
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from numbers import Real

from pipeline.scenario.parsing.names import is_word, shown

_NUMBER = re.compile(r"([+-]?(?:\d[\d,._ ]*|[.,]\d+))(?:[eE]([+-]?\d{1,3}))?\s*(.*)", re.ASCII)
_POWER_OF_TEN = re.compile(r"(?:^|\s*[x×*·]\s*)10\s*(?:\^|\*\*)\s*[({]?([+-]?\d+)[)}]?")
_GROUPED = r"[+-]?[1-9]\d{0,2}(?:%s\d{3})+"
_LONGEST = 100
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")

_NANOSECONDS = {
    **dict.fromkeys(["d", "day", "days"], 86_400 * 10**9),
    **dict.fromkeys(["h", "hour", "hours"], 3600 * 10**9),
    **dict.fromkeys(["min", "minute", "minutes"], 60 * 10**9),
    **dict.fromkeys(["s", "sec", "second", "seconds"], 10**9),
    **dict.fromkeys(["ms", "msec", "millisecond", "milliseconds"], 10**6),
    **dict.fromkeys(["us", "µs", "μs", "usec", "microsecond", "microseconds"], 10**3),
    **dict.fromkeys(["ns", "nanosecond", "nanoseconds"], 1),
}
_PREFIXES = {"G": 10**9, "M": 10**6, "k": 10**3, "": 1}


def plain_mathematics(text: str) -> str:
    """
    >>> plain_mathematics("x¹² − 1")
    'x^12 - 1'
    """
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda raised: "^" + raised[0].translate(_SUPERSCRIPTS), text)
    return re.sub(r"\s", " ", re.sub("[‐‑–—−]", "-", text)).strip()


def _measure(value: object, expected: str, *, whole: bool = False) -> tuple[Decimal, str]:
    """A number, and the text after it."""
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        if isinstance(value, int):
            return Decimal(value), ""
        if math.isfinite(value):
            return Decimal(str(value) if hasattr(value, "__index__") else repr(float(value))), ""
    elif isinstance(value, str) and len(value) <= _LONGEST:
        text = _POWER_OF_TEN.sub(
            lambda power: f"{'' if power.start() else 1}e{power[1]}", plain_mathematics(value)
        )
        if re.fullmatch(r"0x[0-9a-f]+|0o[0-7]+|0b[01]+", text.lower()):
            return Decimal(int(text, 0)), ""
        match = _NUMBER.fullmatch(text)
        if match and (digits := _digits(match[1].strip(), whole and not match[2])):
            return Decimal(f"{digits}e{match[2] or 0}"), match[3]
    raise _unexpected(value, expected)


def _digits(typed: str, whole: bool) -> str | None:
    """Digits with a decimal point and no grouping."""
    if re.fullmatch(_GROUPED % ",", typed) and typed.count(",") == 1 and not whole:
        raise ValueError(
            f"{typed} could mean {typed.replace(',', '')} or {typed.replace(',', '.')}. "
            "Write the one that you mean."
        )
    if whole and re.fullmatch(_GROUPED % r"\.", typed):
        raise ValueError(f"If {typed} means {typed.replace('.', '')}, write it without points.")
    if re.fullmatch(_GROUPED % "[, ]" + r"(?:\.\d+)?", typed):
        return re.sub("[, ]", "", typed)
    digits = typed.replace("_", "").replace(",", ".")
    return digits if re.fullmatch(r"[+-]?(?:\d+\.?\d*|\.\d+)", digits) else None


def _unexpected(value: object, expected: str) -> ValueError:
    return ValueError(f"Expected {expected}, not {shown(value)}.")


def whole_number(value: object, low: int, high: int, *, unit: str = "", also: str = "") -> int:
    """`unit` may follow the number; `also` names the words that the caller takes as well.

    >>> [whole_number(text, 0, 10**6) for text in ("010", "1e4", "10,000", "0x10")]
    [10, 10000, 10000, 16]
    """
    expected = f"a whole number from {low} to {high}" + (f", or {also}" if also else "")
    number, rest = _measure(value, expected, whole=True)
    if rest.lower().removesuffix("s") not in ("", unit) or rest.lower() == "s":
        raise _unexpected(value, expected)
    if not low <= number <= high or number != number.to_integral_value():
        raise _unexpected(value, expected)
    return int(number)


def whole_numbers(value: object, high: int) -> tuple[int, ...]:
    """A list, one number, or numbers between commas: sorted, each once."""
    if isinstance(value, str):
        value = re.findall(r"[^\s,]+", value)
    elif isinstance(value, Mapping) or not isinstance(value, Iterable):
        value = [value]
    assert isinstance(value, Iterable)
    return tuple(sorted({whole_number(each, 0, high) for each in value}))


def real_number(value: object, low: float, high: float, *, unit: str) -> float:
    """The unit may follow the number.

    >>> real_number("−1,5 dB", -10, 10, unit="dB")
    -1.5
    """
    expected = f"a number of {unit} from {low:g} to {high:g}"
    number, rest = _measure(value, expected)
    if rest.lower() not in ("", unit.lower(), unit.removesuffix("s")) or not low <= number <= high:
        raise _unexpected(value, expected)
    return float(number)


def probability(value: object) -> float:
    """
    >>> [probability(text) for text in ("1e-3", "0.1%", "0,001", "10^-3", "1/1000")]
    [0.001, 0.001, 0.001, 0.001, 0.001]
    """
    expected = "a probability from 0 to 1, such as 0.01, 1e-3 or 0.1%"
    number, rest = _measure(value, expected)
    if rest == "%":
        number /= 100
    elif divisor := re.fullmatch(r"/\s*([1-9][0-9]*)", rest):
        number /= int(divisor[1])
    elif rest:
        raise _unexpected(value, expected)
    if not 0 <= number <= 1:
        raise _unexpected(value, expected)
    return abs(float(number))


def duration_ns(value: object, *, also: str = "", most_days: int = 1) -> int:
    """Text needs a unit, unless it is 0. A Python number is seconds.

    >>> duration_ns("2,5 ms"), duration_ns(0.25)
    (2500000, 250000000)
    """
    most = "24 h" if most_days == 1 else f"{most_days:,} days"
    expected = f"a time from 0 to {most}, such as 2 ms or 0.5 s" + (f", or {also}" if also else "")
    number, unit = _measure(value, expected)
    if isinstance(value, str) and not unit and number > 0:
        raise ValueError(f"{shown(value)} needs a unit, as in {value} ms or {value} s.")
    scale = _NANOSECONDS.get(unit.lower() or "s")
    if scale is None or not 0 <= number * scale <= most_days * _NANOSECONDS["d"]:
        raise _unexpected(value, expected)
    return round(number * scale)


def duration_text(nanoseconds: int) -> str:
    """Exact, so that it reads back as the same number."""
    unit = next((unit for unit in ("s", "ms", "us") if nanoseconds >= _NANOSECONDS[unit]), "ns")
    return _scaled(Decimal(nanoseconds), _NANOSECONDS[unit], unit) if nanoseconds else "0 s"


def bit_rate(value: object) -> float:
    """Bits per second. As in print, a capital B is a byte.

    >>> [bit_rate(text) for text in ("250 kbit/s", "250kbps", "250k", "31.25 kB/s")]
    [250000.0, 250000.0, 250000.0, 250000.0]
    """
    expected = "a rate from 1 bit/s to 1000 Gbit/s, such as 250 kbit/s"
    number, unit = _measure(value, expected)
    match = re.fullmatch(r"([kmg]?) ?(?:(b|bits?|bytes?) ?(?:ps|/ ?s|/ ?sec)?)?", unit, re.I | re.A)
    if not match:
        raise _unexpected(value, expected)
    prefix, counted = match[1].upper().replace("K", "k"), match[2] or ""
    if counted == "B" and unit.endswith("S"):
        raise ValueError(f"{unit} could be bits or bytes. Write {prefix}bit/s or {prefix}B/s.")
    number *= _PREFIXES[prefix] * (8 if counted == "B" or "y" in counted.lower() else 1)
    if not 1 <= number <= 10**12:
        raise _unexpected(value, expected)
    return float(number)


def frame_rate(value: object) -> float:
    """Frames a second.

    >>> [frame_rate(text) for text in ("400/s", "400 frames/s", "400 Hz", "24000/min", "400")]
    [400.0, 400.0, 400.0, 400.0, 400.0]
    """
    expected = "a rate from 1/d to 1e9/s, such as 400/s or 6/min, or unlimited"
    number, unit = _measure(value, expected)
    found = re.fullmatch(
        r"(?:(?:frames?|messages?|packets?)? ?(?:/|per) ?(\w+)|hz|[fp]ps|)", unit.lower()
    )
    period_ns = _NANOSECONDS.get(found[1] or "s") if found else None
    if period_ns is None or not 1e-5 <= (rate := float(number * 10**9 / period_ns)) <= 1e9:
        raise _unexpected(value, expected)
    return float(f"{rate:.15g}")  # so that it reads back as the same


def bit_rate_text(rate: float) -> str:
    prefix = next(prefix for prefix, scale in _PREFIXES.items() if rate >= scale)
    return _scaled(Decimal(repr(rate)), _PREFIXES[prefix], f"{prefix}bit/s")


def _scaled(number: Decimal, scale: int, unit: str) -> str:
    return f"{(number / scale).normalize():f} {unit}"


def flag(value: object) -> bool:
    if value is True or is_word(value, "true", "yes", "on"):
        return True
    if value is False or is_word(value, "false", "no", "off"):
        return False
    raise _unexpected(value, "true or false")
