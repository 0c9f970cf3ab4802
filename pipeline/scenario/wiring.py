"""Refuses endpoints that have no fit broker, or whose messages would go round for ever."""

from collections.abc import Iterator
from contextlib import contextmanager
from ipaddress import ip_interface
from typing import NamedTuple, TypeAlias

from pipeline.hosts import HostPort, canonical_host
from pipeline.mqtt.address import BrokerAddress
from pipeline.mqtt.filters import overlap, stripped
from pipeline.mqtt.link_topics import LinkTopics
from pipeline.mqtt.topics import plain_filter
from pipeline.scenario.broker import Broker
from pipeline.scenario.channels.registry import ExternalChannel
from pipeline.scenario.endpoints import (
    AS_PUBLISHED,
    MqttSink,
    MqttSource,
    TcpSink,
    TcpSource,
    TunSink,
    TunSource,
    UdpSink,
    UdpSource,
)
from pipeline.scenario.model import Scenario, WayBack
from pipeline.scenario.parsing.problems import Problem
from stages.transport.envelope import Hop

_Where: TypeAlias = HostPort | str


class _Topics(NamedTuple):
    broker: _Where
    filter: str

    def meet(self, other: "_Topics") -> bool:
        return self.broker == other.broker and overlap(self.filter, other.filter)


def check_wiring(scenario: Scenario, link_broker: BrokerAddress | None = None) -> None:
    """Raises `Problem`. `link_broker` is where the link's broker turned out to be."""
    home = _at(link_broker.host, link_broker.port) if link_broker else _where(scenario.broker)
    own: list[_Topics] = []
    taken: dict[str, list[_Topics]] = {}
    for way in scenario.directions:
        with _blaming(way):
            _check_protocol(way)
            _add_own_topics(way, home, own)
            taken[way.root_topic] = _taken(way, home)
    for way in scenario.directions:
        with _blaming(way):
            all_taken = [each for filters in taken.values() for each in filters]
            for published in _published(way, home, taken[way.root_topic]):
                _check_published(published, all_taken, own)
            _check_taken(taken[way.root_topic], own)
            _check_ports(way, scenario)
    _check_addresses(scenario)


@contextmanager
def _blaming(way: Scenario) -> Iterator[None]:
    try:
        yield
    except Problem as problem:
        if isinstance(way, WayBack):
            problem.key = ("reverse", *problem.key)
        raise


def _add_own_topics(way: Scenario, home: _Where, own: list[_Topics]) -> None:
    topics, channel = LinkTopics(way.root_topic), way.channel
    hops = [hop for hop in Hop if way.devices or hop is not Hop.CREDITS]
    trees = [f"{top}/#" for top in (topics.control, topics.probe, *map(topics.envelopes, hops))]
    trees += [f"{topics.devices}/#"] if way.devices else []
    own += [_Topics(home, each) for each in (topics.stats, topics.recent, *trees)]
    if isinstance(channel, ExternalChannel):
        broker = _broker_of("channel", channel.broker, home)
        for key, topic in zip(
            ("tx_topic", "rx_topic"), channel.topics(way.root_topic), strict=True
        ):
            if any(map(_Topics(broker, topic).meet, own)):
                raise Problem(f"The link already uses {topic}. Choose another.", "channel", key)
            own.append(_Topics(broker, topic))


def _taken(way: Scenario, home: _Where) -> list[_Topics]:
    if not isinstance(source := way.source, MqttSource):
        return []
    broker = _broker_of("source", source.broker, home)
    return [_Topics(broker, plain_filter(each)) for each in source.topic]


def _published(way: Scenario, home: _Where, taken: list[_Topics]) -> Iterator[_Topics]:
    if isinstance(sink := way.sink, MqttSink):
        broker = _broker_of("sink", sink.broker, home)
        untitled = f"{way.name}/+" if way.devices else way.name  # for messages with no topic
        for wanted in [each.filter for each in taken] or [untitled]:
            for tail in stripped(wanted, sink.strip) if sink.strip else [wanted]:
                yield _Topics(broker, f"{sink.prefix}/{tail}" if sink.prefix else tail)


def _check_taken(taken: list[_Topics], own: list[_Topics]) -> None:
    for wanted in taken:
        if clash := next(filter(wanted.meet, own), None):
            raise Problem(
                f"{wanted.filter} would take in the link's own messages, such as those on "
                f"{clash.filter}. Narrow the filter, or give the source a broker of its own.",
                "source",
                "topic",
            )


def _check_ports(way: Scenario, whole: Scenario) -> None:
    sink = way.sink
    for source in (each.source for each in whole.directions):
        if (
            isinstance(source, UdpSource | TcpSource)
            and isinstance(sink, UdpSink | TcpSink)
            and (source.type, _at(*source.listen)) == (sink.type, _at(*sink.to))
        ):
            raise Problem(
                f"The sink would feed its own source, which listens on {source.listen}. "
                "Use another port.",
                "sink",
                "to",
            )


def _check_addresses(scenario: Scenario) -> None:
    source, sink = scenario.source, scenario.sink
    if (symlink := getattr(sink, "symlink", None)) and symlink == getattr(source, "symlink", None):
        raise Problem("The source has this symlink. Give each port its own.", "sink", "symlink")
    if isinstance(source, TunSource) and isinstance(sink, TunSink):
        near, far = ip_interface(source.address), ip_interface(sink.address)
        if near.ip == far.ip or near.ip not in far.network or far.ip not in near.network:
            message = f"The source has {near}. Give this end another address in that network."
            raise Problem(message, "sink", "address")


def _check_protocol(scenario: Scenario) -> None:
    source, sink, home = scenario.source, scenario.sink, scenario.broker
    ends = [each for each in (source, sink, scenario.channel) if hasattr(each, "broker")]
    if home.url == "embedded" and home.offers_mqtt_5 and not all(each.broker for each in ends):
        raise Problem(
            "The embedded broker speaks only MQTT 3.1.1. For protocol: 5, give another's URL.",
            "broker",
        )
    knows_flags = isinstance(source, MqttSource) and (source.broker or home).offers_mqtt_5
    if isinstance(sink, MqttSink) and sink.retain == AS_PUBLISHED and not knows_flags:
        raise Problem(
            "Only MQTT 5 tells a subscriber that a message was published as retained. "
            f"{AS_PUBLISHED} needs an MQTT source whose broker has protocol: 5.",
            "sink",
            "retain",
        )


def _check_published(published: _Topics, taken: list[_Topics], own: list[_Topics]) -> None:
    if clash := next(filter(published.meet, taken), None):
        raise Problem(
            f"The sink would feed its own source: it publishes on {published.filter}, and the "
            f"source takes {clash.filter}. Narrow source.topic, or use another prefix or broker.",
            "sink",
            "prefix",
        )
    if clash := next(filter(published.meet, own), None):
        raise Problem(
            f"The sink would publish on {clash.filter}, which the link uses. Use another prefix.",
            "sink",
            "prefix",
        )


def _broker_of(key: str, own: Broker | None, home: _Where) -> _Where:
    if own is None and home == "memory":
        raise Problem(
            f"This {key} needs an MQTT broker, and with broker: memory the link has none. "
            f"Give {key}.broker a URL, or give the link another broker.",
            key,
        )
    return _where(own) if own else home


def _where(broker: Broker) -> _Where:
    if broker.is_local:
        return broker.url
    address = BrokerAddress.parse(broker.url)  # Not `address()`: secrets may be elsewhere.
    return _at(address.host, address.port)


def _at(host: str, port: int) -> HostPort:
    return HostPort(canonical_host(host), port)
