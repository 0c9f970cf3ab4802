"""A frame as one string of bytes, for the receivers, which work frame by frame.

An item is its record, its payload, and in a fleet its device's number.
"""

from operator import add

from coding.arrays import Rows
from stages.transport.envelope import DEVICE, FRAME, Envelope, joined, joined_rows, split_rows


def as_items(frames: Envelope, payload: Rows) -> list[bytes]:
    items = map(add, split_rows(frames.records), split_rows(payload))
    return list(items if frames.devices is None else map(add, items, split_rows(frames.devices)))


def from_items(items: list[bytes], payload_bytes: int) -> Envelope:
    rows, end = joined_rows(items), FRAME.itemsize + payload_bytes
    records = joined([rows[:, : FRAME.itemsize].tobytes()], FRAME)
    devices = joined([rows[:, end:].tobytes()], DEVICE) if rows.shape[1] > end else None
    return Envelope(records, payload=rows[:, FRAME.itemsize : end].copy(), devices=devices)
