import itertools

import pytest
from paho.mqtt.client import topic_matches_sub

from pipeline.errors import InputError
from pipeline.mqtt.topics import check_filter, check_topic, matcher


def paths(levels):
    joined = ("/".join(p) for n in (1, 2, 3) for p in itertools.product(levels, repeat=n))
    return [path for path in joined if path]


def test_matching_agrees_with_paho():
    filters = paths(["a", "", "+", "$s"])
    for topic_filter in [*filters, "#", *(f"{start}/#" for start in filters)]:
        check_filter(topic_filter)
        takes = matcher(topic_filter)
        for topic in paths(["a", "", "$s"]):
            assert bool(takes(topic)) == topic_matches_sub(topic_filter, topic)


@pytest.mark.parametrize("text", ["", "a/#/b", "a+", "a/b#", "a\0", "é" * 40000], ids=range(6))
@pytest.mark.parametrize("check", [check_filter, check_topic])
def test_what_the_standard_forbids_is_refused(check, text):
    with pytest.raises(InputError):
        check(text)
