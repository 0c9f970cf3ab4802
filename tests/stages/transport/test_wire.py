import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stages.transport.envelope import ANSWER, FRAME, Confirmation, Envelope
from stages.transport.wire import Reassembly, WireError, cut, pack, unpack

RUN = 0x0123456789ABCDEF


def sample():
    rng = np.random.default_rng(1)
    records = rng.integers(0, 256, 3 * FRAME.itemsize, np.uint8).view(FRAME)
    coded, truth = rng.integers(0, 256, (3, 7), np.uint8), rng.integers(0, 256, (3, 4), np.uint8)
    return Envelope(records, coded=coded, truth=truth, notes=[{"é": 1}], last=True, number=9)


@pytest.mark.parametrize("envelope", [sample(), Envelope(np.ones(2, ANSWER), clock_ns=5)])
def test_an_envelope_survives_the_trip(envelope):
    copy = unpack(pack(envelope, RUN), RUN)
    assert copy.records.dtype == envelope.records.dtype
    assert copy.records.tolist() == envelope.records.tolist()
    assert all(map(np.array_equal, copy.blocks, envelope.blocks))
    for name in ("notes", "last", "number", "clock_ns"):
        assert getattr(copy, name) == getattr(envelope, name)


@given(st.text(), st.floats(allow_nan=False), st.integers())
def test_notes_are_json_as_the_standard_library_reads_it(text, figure, count):
    notes = [{"labels": [{text: text, "figure": figure, "count": count}]}]
    packed = pack(Envelope(np.zeros(0, FRAME), notes=notes), 1)
    assert json.loads(packed[64:-4]) == unpack(packed, 1).notes == notes


def test_a_confirmation_has_the_documented_layout():
    data = pack(Confirmation(2, 1), RUN)
    assert data[:-4].hex() == "4e4c4e4b 01 03 0000 efcdab8967452301 02%014d 01%014d".replace(
        " ", ""
    ) % (0, 0)
    assert unpack(data, RUN) == Confirmation(2, 1)


def test_every_truncation_and_every_changed_byte_is_refused():
    data = pack(sample(), RUN)
    for at in range(len(data)):
        for bad in (data[:at], data[:at] + bytes([data[at] ^ 0x10]) + data[at + 1 :]):
            with pytest.raises(WireError):
                unpack(bad, RUN)


def test_another_run_or_version_is_named():
    data = pack(sample(), RUN)
    with pytest.raises(WireError, match="another run"):
        unpack(data, RUN + 1)
    with pytest.raises(WireError, match="version 2"):
        unpack(data[:4] + b"\x02" + data[5:], RUN)


@given(st.binary(min_size=1, max_size=300), st.integers(29, 120), st.data())
def test_parts_fit_the_limit_and_join_after_any_loss(text, limit, data):
    whole = pack(Envelope(np.zeros(0, FRAME), notes=[{"labels": [text.hex()]}]), RUN)
    messages = cut(whole, RUN, limit)
    assert max(map(len, messages)) <= limit
    if len(whole) <= limit:
        assert messages == [whole]
        return
    parts, reassembly = [unpack(message, RUN) for message in messages], Reassembly()
    lost = data.draw(st.sampled_from(parts))
    assert not any(reassembly.add(part) for part in parts if part is not lost)
    assert [reassembly.add(part) for part in parts] == [None] * (len(parts) - 1) + [whole]
