import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stages.settings import ArqProtocol
from stages.transport.envelope import DROPPED, Hop
from tests.stages.links import FRAME_NS, scripted_link


def test_stop_and_wait_sends_one_frame_per_round_trip():
    link = scripted_link("stop-and-wait", frames=3, flips={1: [0]})
    assert link.sent_order() == [0, 1, 1, 2]
    assert link.start_slots() == [0, 3, 6, 9]
    assert link.summary["link_seconds"] == 11 * FRAME_NS / 1e9


def test_go_back_n_resends_everything_after_a_rejected_frame():
    link = scripted_link("go-back-n", frames=4, flips={1: [0]})
    assert link.sent_order() == [0, 1, 2, 3, 1, 2, 3]
    assert link.summary["transmissions"]["clean"] == 6  # the two discarded ones too
    assert link.summary["transmissions"]["repeats"] == 3


def test_selective_repeat_resends_one_frame_and_delivers_in_order():
    link = scripted_link("selective-repeat", frames=5, flips={1: [0]})
    assert link.sent_order() == [0, 1, 2, 3, 1, 4]
    assert link.delivery_slots() == [2, 6, 6, 6, 7]
    assert link.summary["latency_s"]["max"] == 5 * FRAME_NS / 1e9


def test_a_lost_frame_is_found_by_its_timeout():
    link = scripted_link("stop-and-wait", frames=1, lose=[0], timeout_ns=5 * FRAME_NS)
    assert link.start_slots() == [0, 6]


def test_an_ack_beats_a_timeout_at_the_same_instant():
    link = scripted_link("stop-and-wait", frames=2, timeout_ns=2 * FRAME_NS)
    assert link.sent_order() == [0, 1]


def test_a_short_timeout_causes_retransmissions_that_are_delivered_once():
    link = scripted_link("stop-and-wait", frames=2, timeout_ns=FRAME_NS)
    assert link.sent_order() == [0, 0, 1, 1]
    assert link.output == bytes([1, 2])


def test_an_ack_takes_airtime():
    assert scripted_link("stop-and-wait", frames=2, ack_bits=12).start_slots() == [0, 3.5]


@pytest.mark.parametrize("protocol", ["go-back-n", "selective-repeat"])
def test_a_full_window_stalls_the_sender(protocol):
    link = scripted_link(protocol, frames=5, window=2, delay_in_frames=2)
    assert link.start_slots() == [0, 1, 5, 6, 10]


def test_go_back_n_charges_a_frame_only_for_its_own_failures():
    # Frame 1 is damaged twice while frame 0 is at fault, and still has its retry for the third.
    flips = {transmission: [0] for transmission in (0, 1, 3)}
    link = scripted_link("go-back-n", frames=2, flips=flips, max_retries=1)
    assert link.sent_order() == [0, 1, 0, 1, 1]
    assert link.summary["frames"]["dropped"] == 0


def test_the_receiver_moves_past_a_given_up_frame_one_delay_later():
    link = scripted_link("selective-repeat", frames=2, flips={0: [0]}, max_retries=0)
    assert link.delivery_slots() == [4, 4]
    assert link.output == bytes([0x81, 2])  # the best guess
    assert [event["event"] for event in link.events] == ["detected", "drop"]


def test_a_notice_overtakes_the_frame_that_is_on_air():
    flips = {0: [0], 2: [0]}
    link = scripted_link("go-back-n", frames=2, flips=flips, max_retries=0, delay_in_frames=0.25)
    assert link.delivery_slots() == [1.75, 2.25]
    assert link.summary["frames"]["delivered"] == 1


@pytest.mark.parametrize("protocol", ArqProtocol)
def test_delivery_is_the_receivers_fact(protocol):
    link = scripted_link(protocol, frames=3, feedback_loss=1, max_retries=2)
    assert (link.summary["frames"]["delivered"], link.summary["frames"]["dropped"]) == (3, 0)
    assert link.summary["transmissions"]["sent"] >= 9


def test_a_frame_that_never_arrives_is_written_as_zeros():
    link = scripted_link("stop-and-wait", frames=3, lose=[2, 3], max_retries=1)
    assert link.output == bytes([1, 2, 0])
    assert link.summary["bits"]["output_wrong"] == 2


@pytest.mark.parametrize("protocol", ArqProtocol)
@settings(max_examples=120)
@given(
    frames=st.integers(0, 20),
    fates=st.lists(st.sampled_from(["fine", "hit", "lost"]), max_size=80),
    batch_frames=st.integers(1, 5),
    options=st.fixed_dictionaries(
        {
            "delay_in_frames": st.sampled_from([0, 0.25, 1, 2.5]),
            "feedback_loss": st.sampled_from([0, 0.3, 1]),
            "max_retries": st.integers(0, 3),
            "window": st.sampled_from([None, 1, 2, 5]),
            "timeout_ns": st.sampled_from([None, 0, 1, FRAME_NS, 9 * FRAME_NS]),
        }
    ),
)
def test_frames_arrive_in_order_and_once_whatever_happens(
    protocol, frames, fates, batch_frames, options
):
    flips = {number: [3] for number, fate in enumerate(fates) if fate == "hit"}
    lose = [number for number, fate in enumerate(fates) if fate == "lost"]
    link = scripted_link(protocol, frames, flips=flips, lose=lose, **options)

    released = link.bus.records(Hop.DELIVERED)
    assert [record["frame"] for record in released] == list(range(frames))
    assert link.delivery_slots() == sorted(link.delivery_slots())
    delivered = [record["frame"] for record in released if not record["flags"] & DROPPED]
    assert all(link.output[frame] == frame + 1 for frame in delivered)
    counts = link.summary["frames"]
    assert (counts["offered"], counts["delivered"]) == (frames, len(delivered))
    assert counts["offered"] == counts["delivered"] + counts["dropped"]
    if protocol != "go-back-n":
        order = link.sent_order()
        intact = {frame for at, frame in enumerate(order) if at not in {*flips, *lose}}
        assert set(delivered) == intact
        assert all(order.count(frame) <= options["max_retries"] + 1 for frame in order)

    again = scripted_link(
        protocol, frames, flips=flips, lose=lose, batch_frames=batch_frames, **options
    )
    assert (again.summary, again.output, again.events) == (link.summary, link.output, link.events)
