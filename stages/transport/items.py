"""A frame as one string of bytes, for the receivers, which work frame by frame.

An item is its record, its payload, and in a fleet its device's number.
"""

import struct

from coding.arrays import Rows
from stages.transport.envelope import DEVICE, FRAME, Envelope, joined, joined_rows

_DEVICE = struct.Struct("<I")


def as_items(frames: Envelope, payload: Rows) -> list[bytes]:
    records, payloads = frames.records.tobytes(), payload.tobytes()
    size, width = FRAME.itemsize, payload.shape[1]
    items = [
        records[row * size : (row + 1) * size] + payloads[row * width : (row + 1) * width]
        for row in range(len(payload))
    ]
    if frames.devices is None:
        return items
    return [item + _DEVICE.pack(of) for item, of in zip(items, frames.row_devices(), strict=True)]


def from_items(items: list[bytes], payload_bytes: int) -> Envelope:
    rows, end = joined_rows(items), FRAME.itemsize + payload_bytes
    records = joined([rows[:, : FRAME.itemsize].tobytes()], FRAME)
    devices = joined([rows[:, end:].tobytes()], DEVICE) if rows.shape[1] > end else None
    return Envelope(records, payload=rows[:, FRAME.itemsize : end].copy(), devices=devices)
