"""The rules of MQTT 3.1.1, section 4.7, for topic names and filters."""

import re
from collections.abc import Callable, Mapping
from functools import lru_cache

from pipeline.errors import InputError

_LONGEST_BYTES = 65535
# Section 1.5.3: a broker may hang up on control characters and non-characters, and Mosquitto does.
_PLANE_ENDS = "".join(chr(plane << 16 | end) for plane in range(17) for end in (0xFFFE, 0xFFFF))
_UNFIT = re.compile(rf"[\x01-\x1f\x7f-\x9f\ud800-\udfff\ufdd0-\ufdef{_PLANE_ENDS}]")


@lru_cache(maxsize=64)
def check_topic(topic: str) -> None:
    _check_text(topic)
    if "+" in topic or "#" in topic:
        raise InputError(f"Cannot publish to {topic!r}: + and # belong in subscriptions only.")


def check_filter(topic_filter: str) -> None:
    _check_text(topic_filter)
    levels = topic_filter.split("/")
    if "#" in levels[:-1] or any(len(level) > 1 and {"+", "#"} & set(level) for level in levels):
        raise InputError(
            f"Cannot subscribe to {topic_filter!r}: + and # must each fill a level, "
            "and # must come last."
        )


def _check_text(topic: str) -> None:
    if not topic.isprintable() and (unfit := _UNFIT.search(topic)):
        raise InputError(f"An MQTT topic cannot hold the character U+{ord(unfit[0]):04X}.")
    if not 0 < len(topic.encode()) <= _LONGEST_BYTES or "\0" in topic:
        raise InputError(f"An MQTT topic has 1 to {_LONGEST_BYTES} bytes, none of them zero.")


def plain_filter(topic_filter: str) -> str:
    """EMQX takes these prefixes for kinds of subscription, and delivers topics without them.

    >>> plain_filter("$queue/sensors/#")
    'sensors/#'
    """
    return re.sub(r"^\$(queue|exclusive)/(?=.)", "", topic_filter)


def matcher(*filters: str) -> Callable[[str], object]:
    """A test of whether any of these subscriptions takes a topic.

    >>> takes = matcher("sensors/#", "+/status")
    >>> [topic for topic in ["sensors", "a/status", "a/b/status", "$SYS/status"] if takes(topic)]
    ['sensors', 'a/status']
    """
    with_plain = dict.fromkeys([*filters, *map(plain_filter, filters)])
    return re.compile("|".join(map(regex_of, with_plain)), re.DOTALL).fullmatch


def regex_of(topic_filter: str, placeholders: Mapping[str, str] | None = None) -> str:
    """`placeholders` gives the regex of any further kinds of level."""
    wildcards = {"+": "[^/]*", **(placeholders or {})}
    *levels, last = [wildcards.get(each) or re.escape(each) for each in topic_filter.split("/")]
    not_reserved = r"(?!\$)" if topic_filter[0] in "+#" else ""
    if not topic_filter.endswith("#"):
        return not_reserved + "/".join([*levels, last])
    return not_reserved + ("/".join(levels) + "(?:/.*)?" if levels else ".*")
