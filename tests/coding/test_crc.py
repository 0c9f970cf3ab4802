from itertools import combinations

import anycrc
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coding.arrays import bytes_for
from coding.checks import CodeError
from coding.crc import Crc
from tests.coding.textbook import checksum


def append(crc, payload):
    """The on-air bits for a list of payload bits."""
    size = len(payload) + crc.width
    message = np.zeros((1, bytes_for(size)), np.uint8)
    crc.append(
        np.packbits(np.array([payload], np.uint8), axis=1), np.array([len(payload)]), message
    )
    return np.unpackbits(message[0], count=size)


def check(crc, frames, payload_bits):
    """The verdicts and unpacked payloads for rows of on-air bits."""
    payloads = np.zeros((len(frames), bytes_for(payload_bits)), np.uint8)
    sizes = np.full(len(frames), payload_bits)
    passed = crc.check(np.packbits(frames, axis=1), sizes, payloads)
    return passed, np.unpackbits(payloads, axis=1)


def shift_register(crc, payload):
    if crc.refin:
        payload = [bit for at in range(0, len(payload), 8) for bit in payload[at : at + 8][::-1]]
    register = crc.init
    for bit in payload:
        feedback = bit ^ (register >> (crc.width - 1))
        register = (register << 1) % (1 << crc.width) ^ feedback * crc.poly
    degrees = range(crc.width - 1, -1, -1)
    inverted = reversed(degrees) if crc.refout else degrees
    return payload + [
        (register >> degree ^ crc.xorout >> other) & 1
        for degree, other in zip(degrees, inverted, strict=True)
    ]


@st.composite
def crcs(draw):
    width = draw(st.sampled_from([64, 63, 57]) | st.integers(1, 64))
    poly, init, xorout = (draw(st.integers(0, 2**width - 1)) for _ in range(3))
    return Crc("drawn", width, poly | 1, init, draw(st.booleans()), draw(st.booleans()), xorout)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("CRC-8/SMBUS", 0xF4),
        ("CRC-16/KERMIT", 0x2189),
        ("CRC-16/IBM-3740", 0x29B1),
        ("CRC-16/MODBUS", 0x4B37),
        ("CRC-24/BLE", 0xC25A56),
        ("CRC-32/ISO-HDLC", 0xCBF43926),
    ],
)
def test_published_check_values(name, value):
    crc = Crc.named(name.lower())
    assert (crc.name, checksum(crc, b"123456789")) == (name, value)


def test_every_name_and_alias_agrees_with_anycrc():
    for name in [*anycrc.models, *anycrc.aliases]:
        for data in (b"", b"123456789", bytes(range(255, 200, -1))):
            assert checksum(Crc.named(name), data) == anycrc.Model(name).calc(data), name


@pytest.mark.parametrize(
    ("alias", "name"),
    [
        ("crc32", "CRC-32/ISO-HDLC"),
        ("CRC-16/CCITT-FALSE", "CRC-16/IBM-3740"),
        ("crc_16_modbus", "CRC-16/MODBUS"),
    ],
)
def test_an_alias_gives_the_catalogue_name(alias, name):
    assert Crc.named(alias).name == name


def test_an_unknown_name_suggests_the_nearest():
    with pytest.raises(CodeError, match="Did you mean CRC-16/KERMIT"):
        Crc.named("CRC-16/KERMT")
    with pytest.raises(CodeError, match="Names look like"):
        Crc.named("")


@pytest.mark.parametrize(
    ("width", "poly", "cause"),
    [(0, 1, "wide"), (65, 1, "wide"), (8, 0x107, "does not fit"), (16, 0x8408, "term 1")],
)
def test_impossible_parameters_are_refused(width, poly, cause):
    with pytest.raises(CodeError, match=cause):
        Crc("mine", width, poly)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(crcs(), st.lists(st.integers(0, 150), min_size=1, max_size=4))
def test_ragged_frames_match_a_shift_register_and_come_back(crc, sizes):
    sizes = np.array(sizes)
    inside = np.arange(152) < sizes[:, None]
    bits = np.random.default_rng(sizes).integers(0, 2, inside.shape, np.uint8) * inside
    payloads, messages = np.packbits(bits, axis=1), np.zeros((len(sizes), 28), np.uint8)
    crc.append(payloads, sizes, messages)

    on_air = np.unpackbits(messages, axis=1)
    for sent, payload, size in zip(on_air, bits, sizes, strict=True):
        expected = shift_register(crc, payload[:size].tolist())
        assert sent.tolist() == expected + [0] * (len(sent) - len(expected))
        sent[len(expected) :] = 1
    recovered = np.zeros_like(payloads)
    assert crc.check(np.packbits(on_air, axis=1), sizes, recovered).all()
    assert np.array_equal(recovered, payloads)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(crcs(), st.lists(st.integers(0, 1), max_size=80))
def test_any_single_error_fails_and_still_yields_the_payload(crc, payload):
    frame = append(crc, payload)
    passed, payloads = check(crc, frame ^ np.eye(len(frame), dtype=np.uint8), len(payload))
    assert not passed.any()
    wrong_bits = (payloads[:, : len(payload)] != payload).sum(axis=1)
    assert wrong_bits.tolist() == [1] * len(payload) + [0] * crc.width


@pytest.mark.parametrize("name", ["CRC-5/USB", "CRC-8/MAXIM-DOW", "CRC-12/UMTS", "CRC-16/KERMIT"])
def test_the_shortest_missed_burst_is_the_polynomial_itself(name):
    crc = Crc.named(name)
    frame = append(crc, [1, 0, 0] * 7)
    bursts = np.arange(1, 2 << crc.width)[:, None] >> np.arange(crc.width, -1, -1) & 1
    for start in range(len(frame) - crc.width):
        frames = np.tile(frame, (len(bursts), 1))
        frames[:, start : start + crc.width + 1] ^= bursts.astype(np.uint8)
        missed = np.flatnonzero(check(crc, frames, 21)[0]) + 1
        assert missed.tolist() == [1 << crc.width | crc.poly]


@pytest.mark.parametrize("name", ["CRC-16/KERMIT", "CRC-16/IBM-3740"])
def test_ccitt_over_48_bits_misses_84_errors_of_weight_4_and_none_lighter(name):
    crc = Crc.named(name)
    frame = append(crc, [1, 1, 0] * 16)
    for weight, missed in {2: 0, 3: 0, 4: 84}.items():
        positions = np.fromiter(combinations(range(64), weight), (np.int8, weight))
        frames = np.tile(frame, (len(positions), 1))
        frames[np.arange(len(positions))[:, None], positions] ^= 1
        assert check(crc, frames, 48)[0].sum() == missed
