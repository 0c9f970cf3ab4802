import asyncio
import time
from collections import Counter

from coding import hamming
from stages.chain import Chain
from stages.settings import Arq, ArqProtocol, PacketFec, PathParams
from stages.source import RandomSupply
from stages.stats.events import EventKind
from stages.stats.tally import Tally
from stages.transport.bus import MemoryBus
from tests.stages.links import make_link


def test_each_kind_is_counted_as_often_as_it_is_described():
    heard = []
    keys = {"crc": "CRC-5/USB", "p": 0.05, "payload_bits": 32, "path": PathParams(1e6, 0, loss=0.1)}
    arq = Arq(ArqProtocol.SELECTIVE_REPEAT, max_retries=1)
    for scheme in ({"crc": None}, {"arq": arq}, {"packet_fec": PacketFec(4, 7, 0)}):
        link = make_link(hamming(3), **keys | scheme)
        supply = RandomSupply(300, link.payload_bits, 1)
        chain = Chain(link, 1, time.monotonic_ns, supply, Tally(link), on_events=heard.append)
        asyncio.run(chain.run_on(MemoryBus()))
    for events in heard:
        assert events.counts == Counter(each["event"] for each in events.described())
    assert {kind for events in heard for kind in events.counts} == set(EventKind)
