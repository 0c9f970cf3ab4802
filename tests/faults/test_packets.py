"""What a faulty peer of the same run might send: right checksum, right run number."""

import copy
import json
import random
import time
import zlib
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

from pipeline.mqtt.link_topics import LinkTopics
from pipeline.mqtt.message import Message
from pipeline.runtime.bus import MqttBus
from pipeline.runtime.control import Control
from pipeline.runtime.control_server import ControlServer
from pipeline.runtime.membership.status import State, Status, parse_status
from pipeline.runtime.summary import parse_summary
from pipeline.scenario.changing import can_change
from pipeline.scenario.loading import load_scenario
from stages.chain import Role
from stages.conditions import Conditions
from stages.encoder import EncoderStage
from stages.settings import Arq, ArqProtocol
from stages.stats.tally import Tally
from stages.transport.bus import MemoryBus
from stages.transport.envelope import Confirmation, Hop, no_frames
from stages.transport.wire import MAX_BYTES, WireError, pack
from stages.validation import EnvelopeValidator
from tests.stages.links import make_link, run_link

SCENARIO = load_scenario({"channel": {"type": "bsc", "p": 0.01}}, {})
LINK = make_link(crc="CRC-16/XMODEM", p=0.002, arq=Arq(ArqProtocol("selective-repeat")))
ODD = [None, True, -1, 0, 2**63, 10**400, 0.5, float("nan"), "", "\ud800", "1e999", [], [0], {}]
NOTES = [
    {"labels": [{}]},
    {"overflow": 1},
    {"resume": {"intake": "a", "handed": 2, "settled": 1, "overflow": 0}},
    {"changes": {"channel.p": 0.1}, "at_ns": 0, "bit_rate": 1e6},
    {"counts": {"bits": {"sent": 8}}, "span_ns": [0, 5]},
]


class Listener:
    def __init__(self):
        self.taken, self.ignored, self.published = [], [], []
        self.topics = LinkTopics("root")
        self.connection = SimpleNamespace(publish=lambda _, data: self.published.append(data))
        self.bus = MqttBus(self, EnvelopeValidator(LINK, partial(can_change, SCENARIO)), MAX_BYTES)
        for hop in Hop:
            self.bus.on_envelope(hop, self.taken.append)
            self.bus.on_confirmation(hop, self.taken.append)

    def ignore(self, topic, reason):
        self.ignored.append(reason)

    def takes(self, topic, packet):
        data = packet if isinstance(packet, bytes) else pack(packet, 0)
        taken, ignored = len(self.taken), len(self.ignored)
        self.bus._receive(SimpleNamespace(topic=f"root/{topic}", payload=data, retained=False))
        assert len(self.taken) + len(self.ignored) == taken + ignored + 1
        return len(self.taken) > taken


@pytest.fixture(scope="module")
def sent():
    return {hop: each for hop, each in run_link(LINK, frames=6).bus.envelopes.items() if each}


def variants(value):
    """The value with one part, at any depth, replaced or left out."""
    yield from ODD
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            for part in variants(value[key]):
                variant = copy.copy(value)
                variant[key] = part
                yield variant
            variant = copy.copy(value)
            del variant[key]
            yield variant


def test_real_envelopes_fit_their_hop_and_misshapen_ones_do_not(sent):
    listener = Listener()
    for hop, envelopes in sent.items():
        assert all(listener.takes(hop, envelope) for envelope in envelopes)
        good = next(envelope for envelope in envelopes if len(envelope.records))
        for name in ("payload", "coded", "truth", "flipped", "erased"):
            block = np.zeros((len(good.records), 3), np.uint8)
            assert not listener.takes(hop, replace(good, **{name: block}))
            if getattr(good, name) is not None:
                assert not listener.takes(hop, replace(good, **{name: None}))
    hard = sent[Hop.RECEIVED][0]
    for width in (hard.coded.shape[1], 8 * hard.coded.shape[1]):
        likelihoods = np.ones((len(hard.records), width), np.int8)
        assert not listener.takes(Hop.RECEIVED, replace(hard, likelihoods=likelihoods))
    assert not listener.takes(Hop.ANSWERS, no_frames())
    assert not listener.takes(Hop.FRAMES, sent[Hop.ANSWERS][0])
    long = copy.deepcopy(sent[Hop.FRAMES][0])
    long.records["payload_bits"][-1] = LINK.payload_bits + 1
    assert not listener.takes(Hop.FRAMES, long)


@pytest.mark.parametrize("name", ["coded", "flipped", "erased"])
def test_a_bit_past_the_last_word_is_refused(name):
    """The kernels would take it for a bit of a word that has no room in their arrays."""
    link = make_link(payload_bits=5)
    validator = EnvelopeValidator(link, partial(can_change, SCENARIO))
    good = run_link(link, frames=1).bus.envelopes[Hop.RECEIVED][0]
    validator.check(Hop.RECEIVED, replace(good, **{name: np.uint8([[0b11111000]])}))
    with pytest.raises(WireError, match="past the end"):
        validator.check(Hop.RECEIVED, replace(good, **{name: np.uint8([[0b00000100]])}))


def test_only_what_was_sent_can_be_confirmed():
    listener = Listener()
    listener.bus.send(Hop.FRAMES, no_frames())
    counts = [(0, 0), (1, 0), (1, 1), (0, 1), (2, 0), (2, 2)]
    taken = [pair for pair in counts if listener.takes("frames/confirm", Confirmation(*pair))]
    assert taken == counts[:3]


@pytest.mark.parametrize("note", NOTES, ids=lambda note: next(iter(note)))
def test_a_note_is_ignored_or_the_tally_can_take_it(note, monkeypatch):
    # As a stranger might write them. Our own writer refuses a lone surrogate.
    monkeypatch.setattr("stages.transport.wire.to_json", lambda notes: json.dumps(notes).encode())
    listener = Listener()
    assert listener.takes(Hop.DELIVERED, replace(no_frames(), notes=[note]))
    for variant in variants(note):
        if listener.takes(Hop.DELIVERED, replace(no_frames(), notes=[variant])):
            tally = Tally(LINK)
            tally.add_note(variant)
            json.dumps(tally.summary(), allow_nan=False)
    assert listener.ignored


def mutated(data, generator):
    data = bytearray(data)
    for _ in range(generator.randint(1, 3)):
        at = generator.randrange(min(len(data), generator.choice([64, len(data)])))
        data[at : at + generator.choice([1, 1, 1, 4])] = generator.randbytes(1)
    return bytes(data)


def test_mutated_packets_with_a_right_checksum_never_raise(sent):
    generator, listener = random.Random(1), Listener()
    for _ in range(5000):
        hop = generator.choice(list(sent))
        body = mutated(pack(generator.choice(sent[hop]), 0)[:-4], generator)
        listener.takes(hop, body + zlib.crc32(body).to_bytes(4, "little"))
    assert listener.taken
    assert len(set(listener.ignored)) > 6


def test_odd_statuses_and_stats_never_raise():
    status = Status(format=1, stage=Role.SINK, instance="a", state=State.READY)
    parsed = [
        parse_status(json.dumps(variant).encode(), "status/sink")
        for variant in variants(status.model_dump(mode="json"))
    ]
    assert None in parsed
    assert any(parsed)
    for variant in variants(Tally(LINK).summary()):  # It lacks some keys.
        assert parse_summary(json.dumps(variant).encode()) is None


def test_every_odd_request_is_answered_and_a_refused_one_is_counted():
    listener = Listener()
    control = Control(SCENARIO, lambda: True, is_reverse=False)
    control.steer(EncoderStage(LINK, MemoryBus(), time.monotonic_ns, Conditions(LINK)))
    server = ControlServer(control, listener)
    keys = ["channel.p", "link.delay", "link.bit_rate", "link.loss", "id", "device", "\ud800", ""]
    requests = [*ODD, *({key: value} for key in keys for value in ODD)]
    for request in requests:
        server.hear(Message("root/control", json.dumps(request).encode()))
    answers = [json.loads(answer)["ok"] for answer in listener.published]
    assert len(answers) == len(requests)
    assert answers.count(False) == len(listener.ignored)
