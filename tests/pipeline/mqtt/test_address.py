import pytest

from pipeline.errors import InputError
from pipeline.mqtt.connection import BrokerAddress


@pytest.mark.parametrize(
    ("url", "address"),
    [
        ("mqtt://host", BrokerAddress("host", 1883)),
        ("MQTT://host:1884/", BrokerAddress("host", 1884)),
        ("mqtt://[::1]:5", BrokerAddress("::1", 5)),
        ("mqtt://app@ttn:p%2Fw@host", BrokerAddress("host", 1883, "app@ttn", "p/w")),
    ],
)
def test_urls_are_taken_apart_and_printed_so_that_they_parse_again(url, address):
    assert BrokerAddress.parse(url) == address
    again = BrokerAddress.parse(str(address))
    assert (again.host, again.port, again.username) == (
        address.host,
        address.port,
        address.username,
    )


def test_the_password_is_never_shown():
    address = BrokerAddress.parse("mqtt://ada:hunter2@host")
    assert address.password == "hunter2"
    assert "hunter2" not in f"{address} {address!r}"


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("ada:hunter2@host", "start with mqtt://"),
        ("http://ada:hunter2@host", "start with mqtt://"),
        ("mqtt://ada:hunter2", "port"),
        ("mqtt://ada:hunter2@host:70000", "port"),
        ("mqtt://ada:hunter2/x@host", "%2F"),
        ("mqtt://ada:hunter2@", "no host"),
        ("mqtt://:hunter2@host", "no user"),
        ("mqtt://ada:hunter2@[::1", "host"),
    ],
)
def test_a_bad_url_is_refused_without_quoting_it(url, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        BrokerAddress.parse(url)
    assert "hunter2" not in str(refusal.value)
