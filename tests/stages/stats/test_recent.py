import asyncio
import json
import time

import pytest

from coding import convolutional, hamming, reed_solomon, uncoded
from coding.noise.script import Script
from stages.chain import Chain
from stages.settings import Arq, ArqProtocol, PacketFec
from stages.source import StreamSupply
from stages.stats.recent import RecentEvents
from stages.stats.tally import Tally
from stages.transport.bus import MemoryBus
from tests.stages.links import Pipe, make_link


def recent_of(link, data):
    recent, supply = RecentEvents(), StreamSupply(Pipe(data), link.payload_bits)
    chain = Chain(link, 1, time.monotonic_ns, supply, Tally(link), on_events=recent.take)
    asyncio.run(chain.run_on(MemoryBus()))
    return json.loads(json.dumps(recent.described()))


def test_a_miscorrection_bit_by_bit():
    link = make_link(hamming(3), payload_bits=8, noise=lambda seed: Script({1: [7, 8]}, [2]))
    recent = recent_of(link, bytes([0, 0x80, 0]))
    assert [each["outcome"] for each in recent["transmissions"]] == ["clean", "undetected", "lost"]
    specimen = recent["specimens"][1]
    assert [specimen[name] for name in ("sent", "flipped", "received", "decoded")] == [
        "10001110000000",
        "00000001100000",
        "10001111100000",
        "10001111100001",
    ]
    word = {"word": 1, "flips": 2, "syndrome": "001", "status": "corrected", "right": False}
    assert (specimen["words"], specimen["crc"], specimen["wrong_bits"]) == ([word], None, 2)


@pytest.mark.parametrize(
    "code",
    [uncoded(), hamming(3), reed_solomon(255, 223), convolutional(3, [7, 5]).for_frames(4016)],
    ids=str,
)
def test_of_long_frames_it_shows_the_last_few_and_the_part_that_was_hit(code):
    hit = Script({70: [3000]}, [])
    link = make_link(code, crc="CRC-16/KERMIT", payload_bits=4000, noise=lambda seed: hit)
    recent = recent_of(link, bytes(500 * 100 - 7))
    assert [each["transmission"] for each in recent["transmissions"]] == list(range(40, 100))
    (specimen,) = [each for each in recent["specimens"] if each["outcome"] != "clean"]
    assert len(specimen["sent"]) <= 512
    assert specimen["first_bit"] + specimen["flipped"].index("1") == 3000
    assert [word["word"] for word in specimen["words"]] == [3000 // code.length]


def block_link(flips, lost):
    keys = {"crc": "CRC-16/KERMIT", "payload_bits": 8, "packet_fec": PacketFec(2, 3, 0)}
    return make_link(noise=lambda seed: Script(flips, lost), batch_frames=1, **keys)


def test_repair_frames_are_marked_and_missing_frames_have_their_fate():
    recent = recent_of(block_link({1: [0]}, [3, 5]), bytes(4))
    marks = [(it["frame"], it.get("repair"), it.get("recovered")) for it in recent["transmissions"]]
    assert marks[:3] == [(0, None, None), (1, None, True), (0, True, None)]
    assert marks[3:] == [(2, None, False), (3, None, None), (2, True, None)]


def test_a_rejected_specimen_keeps_its_fate_long_after_its_block():
    recent = recent_of(block_link({1: [0]}, [6]), bytes(100))
    fates = {each["outcome"]: each.get("recovered") for each in recent["specimens"]}
    assert fates == {"clean": None, "detected": True}


def test_notices_of_dropped_frames_take_no_transmissions_place():
    arq = Arq(ArqProtocol.STOP_AND_WAIT, max_retries=0)
    link = make_link(crc="CRC-16/KERMIT", p=0.5, payload_bits=8, arq=arq, batch_frames=1)
    shown = recent_of(link, bytes(100))["transmissions"]
    assert [each["transmission"] for each in shown] == list(range(40, 100))
