import asyncio
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import noisylink
from coding.noise.script import Script
from pipeline.scenario.loading import load_scenario
from stages.settings import Arq, ArqProtocol, PathParams
from stages.transport.envelope import DROPPED, Hop
from tests.fleet.test_stages import PROTOCOLS, QUICK, Fleet
from tests.stages.links import FRAME_NS, make_link, run_link

RADIOS = ["ieee-802.15.4", "bluetooth-dm3", "lora-sf7", "lora-sf12", "lora-sf7-eu868"]
NUMBERS = st.sets(st.integers(0, 40), max_size=12)


def simulated(goes_back, frames, window, retries, wait, timeout, rejected, lost, unheard):
    """Burst by burst, from the manual's words. Gives the frames sent and when, and the drops."""
    now, sent, failures, settled, received, dropped = 0, [], [0] * frames, set(), set(), set()
    while unsettled := [frame for frame in range(frames) if frame not in settled]:
        burst = [frame for frame in unsettled if frame < unsettled[0] + window]
        first, accepted = len(sent), set()
        for frame in burst:
            if len(sent) not in rejected | lost:
                accepted.add(frame)
                if not goes_back or received | dropped >= {*range(frame)}:
                    received.add(frame)
            sent.append((frame, now))
            now += 1
        is_heard = {*range(first, len(sent))} - lost and len(sent) - 1 not in unheard
        now += wait if is_heard else timeout
        if is_heard:
            settled |= received if goes_back else accepted
        failed = [frame for frame in burst if frame not in settled]
        for frame in failed[:1] if goes_back else failed:
            failures[frame] += 1
            if failures[frame] > retries:
                settled.add(frame)
                dropped |= {frame} - received
    return sent, sorted(dropped)


@settings(max_examples=300)
@given(
    protocol=st.sampled_from(ArqProtocol),
    frames=st.integers(1, 14),
    window=st.integers(1, 6),
    retries=st.sampled_from([0, 1, 32]),
    delay=st.sampled_from([0, 1, 5]),
    ack=st.sampled_from([0, 1]),
    patience=st.sampled_from([0, 3]),
    damage=st.tuples(NUMBERS, NUMBERS, NUMBERS),
    batch_frames=st.sampled_from([1, 3, None]),
)
def test_every_transmission_is_as_in_an_independent_simulation(
    protocol, frames, window, retries, delay, ack, patience, damage, batch_frames
):
    rejected, lost, unheard = damage
    wait, window = 2 * delay + ack, 1 if protocol is ArqProtocol.STOP_AND_WAIT else window
    link = make_link(
        crc="CRC-16/XMODEM",
        payload_bits=8,
        noise=lambda seed: Script({each: [0] for each in rejected}, lost),
        path=PathParams(1e6, delay * FRAME_NS, lost_feedback=(*unheard,), is_half_duplex=True),
        arq=Arq(protocol, window, retries, (wait + patience) * FRAME_NS, 24 * ack),
        batch_frames=batch_frames,
    )
    result = run_link(link, bytes(range(frames)))
    goes_back = protocol is ArqProtocol.GO_BACK_N
    sent, dropped = simulated(goes_back, frames, window, retries, wait, wait + patience, *damage)
    assert list(zip(result.sent_order(), result.start_slots(), strict=True)) == sent
    delivered = result.bus.records(Hop.DELIVERED)
    assert [each["frame"] for each in delivered if each["flags"] & DROPPED] == dropped


@pytest.mark.parametrize(
    ("duplex", "order"), [("full", [0, 0, 1, 1]), ("half", [0, 0, 0, 1, 1, 1])]
)
def test_an_ack_that_comes_while_the_sender_sends_is_not_heard(duplex, order):
    path = PathParams(1e6, FRAME_NS, is_half_duplex=duplex == "half")
    arq = Arq(ArqProtocol.STOP_AND_WAIT, max_retries=2, timeout_ns=3 * FRAME_NS // 2)
    link = make_link(crc="CRC-16/XMODEM", payload_bits=8, path=path, arq=arq)
    result = run_link(link, b"ab")
    assert (result.sent_order()[:4], result.output) == (order[:4], b"ab")


@pytest.mark.parametrize("protocol", PROTOCOLS[1:])
@pytest.mark.parametrize("ack_bits", [0, 5000])
def test_without_errors_the_efficiency_is_the_formulas(protocol, ack_bits):
    keys = {"arq": {"protocol": protocol, "window": 8, "ack_bits": ack_bits, "timeout": "auto"}}
    keys |= {"channel.p": 0, "link": {"loss": 0, "feedback_loss": 0}, "source.frames": 8000}
    summary = noisylink.run("ieee-802.15.4", keys, broker="memory")
    expected = 8 * 1000 / (8 * 1064 + ack_bits + 2 * 24)
    assert summary["theory"]["efficiency"] == pytest.approx(expected)
    assert summary["efficiency"] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("duplex", ["half", "full"])
@pytest.mark.parametrize(("protocol", "error"), [("go-back-n", 0.025), ("selective-repeat", 0.07)])
@pytest.mark.parametrize(("window", "p", "loss"), [(3, 1e-3, 0.1), (8, 0, 0.2), (12, 3e-4, 0)])
def test_a_window_that_waits_agrees_with_theory(duplex, protocol, error, window, p, loss):
    keys = {"arq": {"protocol": protocol, "window": window, "ack_bits": 100, "timeout": "25 ms"}}
    keys |= {
        "link": {"duplex": duplex, "loss": loss, "delay": "10 ms"},
        "channel.p": p,
        "frame.payload_bytes": 32,
    }
    summary = noisylink.run("arq", keys | {"source.frames": 15_000}, seed=1, broker="memory")
    assert summary["efficiency"] == pytest.approx(summary["theory"]["efficiency"], rel=error)


@pytest.mark.parametrize("protocol", PROTOCOLS[1:])
def test_the_textbooks_satellite_link_with_a_window_of_seven(protocol):
    keys = {"frame": {"payload_bytes": 512, "crc": "none"}, "channel.p": 0, "source.frames": 7000}
    keys |= {
        "link": {"bit_rate": 64_000, "delay": 0.27},
        "arq": {"protocol": protocol, "window": 7},
    }
    summary = noisylink.run("arq", keys, broker="memory")
    assert summary["theory"]["efficiency"] == pytest.approx(7 * 64 / 604)
    assert summary["theory"]["approximate"] == []
    assert summary["efficiency"] == pytest.approx(7 * 64 / 604, rel=1e-3)


@pytest.mark.parametrize("name", RADIOS)
def test_a_radios_stop_and_wait_is_the_same_in_full_duplex(name):
    assert load_scenario(name).link.duplex == "half"
    rough = {"link": {"loss": 0.1, "feedback_loss": 0.1, "jitter": "100 us"}}
    half, full = (
        noisylink.run(name, rough | {"link.duplex": duplex}, seed=1, broker="memory")
        for duplex in ("half", "full")
    )
    for key in ("transmissions", "frames", "link_seconds", "latency_s"):
        assert half[key] == full[key]


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("timeout", ["auto", "1 us"])
async def test_live_messages_cross_a_fleet_in_which_some_devices_are_half_duplex(protocol, timeout):
    keys = {"arq": {"protocol": protocol, "window": 4, "timeout": timeout, "max_retries": 200}}
    keys |= {"link.loss": 0.1, "link.feedback_loss": 0.2}
    keys |= {"devices.settings": {"radio": {"link": {"duplex": "half"}}}}
    generator = random.Random(1)
    sent = [generator.randbytes(generator.randrange(150)) for _ in range(30)]
    async with Fleet(QUICK | keys).draining() as fleet:
        for payload in sent:
            fleet.put("radio", payload)
            fleet.put("cable", payload)
            await asyncio.sleep(generator.choice([0, 0.002]))
    assert fleet.received_from("radio") == fleet.received_from("cable") == sent


@pytest.mark.parametrize("duplex", ["half", "full"])
def test_selective_repeat_has_no_theory_where_losses_wait_for_a_long_timeout(duplex):
    keys = {"arq": {"protocol": "selective-repeat", "window": 2, "timeout": "200 ms"}}
    keys |= {"link": {"duplex": duplex, "loss": 0.3, "delay": "5 ms"}, "source.frames": 10}
    assert noisylink.run("arq", keys, broker="memory")["theory"]["efficiency"] is None
