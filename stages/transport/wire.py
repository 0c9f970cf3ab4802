"""Packets as bytes. docs/protocol.md describes the format."""

import struct
import zlib
from typing import Any, NamedTuple

import numpy as np
from pydantic_core import from_json, to_json  # Three times as quick as the standard library's.

from stages.transport.envelope import ANSWER, DEVICE, FRAME, Confirmation, Envelope, Packet
from stages.transport.notes import Note

MAGIC = b"NLNK"
VERSION = 1
MAX_BYTES = 16 * 2**20

_PREFIX = struct.Struct("<4sBBHQ")  # magic, version, kind, flags, run
_CONFIRMATION = struct.Struct(_PREFIX.format + "QQ")  # received, consumed
_ENVELOPE = struct.Struct(_PREFIX.format + "QqII6I")  # number, clock, rows, bytes of notes, widths
_PART = struct.Struct(_PREFIX.format + "II")  # its start in the whole packet, and the size of that
_CHECK = struct.Struct("<I")
_RESIDUE = 0x2144DF1C  # the CRC-32 of anything that is followed by its own CRC-32
_FRAMES_KIND, _ANSWERS_KIND, _CONFIRMATION_KIND, _PART_KIND = 1, 2, 3, 4
_RECORD_TYPES = {_FRAMES_KIND: FRAME, _ANSWERS_KIND: ANSWER}
_LAST, _SOFT = 1, 2
_BYTE = np.dtype(np.uint8)


class WireError(ValueError):
    """Bytes that are no packet of this run."""


class Part(NamedTuple):
    """A piece of a packet that is too long for the broker."""

    start: int
    total: int
    data: bytes


def pack(packet: Packet, run: int) -> bytes:
    if isinstance(packet, Confirmation):
        return _sealed(_CONFIRMATION.pack(MAGIC, VERSION, _CONFIRMATION_KIND, 0, run, *packet))
    records, devices = packet.records, packet.devices
    content, widths = [records.tobytes()], [0, 0, 0, 0, 0, 0]
    for place, block in enumerate(packet.blocks):
        if block is not None:
            content.append(block.tobytes())
            widths[place] = block.shape[1]
    if devices is not None:
        content.append(devices.tobytes())
        widths[-1] = DEVICE.itemsize
    notes = to_json(packet.notes) if packet.notes else b""
    kind = _FRAMES_KIND if records.itemsize == FRAME.itemsize else _ANSWERS_KIND
    flags = _LAST * packet.last | _SOFT * (packet.likelihoods is not None)
    sizes = packet.number, packet.clock_ns, len(records), len(notes), *widths
    return _sealed(_ENVELOPE.pack(MAGIC, VERSION, kind, flags, run, *sizes), *content, notes)


def cut(packed: bytes, run: int, limit: int) -> list[bytes]:
    """Messages of at most `limit` bytes: the packet as it is, or its parts."""
    if len(packed) <= limit:
        return [packed]
    prefix, step = (MAGIC, VERSION, _PART_KIND, 0, run), limit - _PART.size - _CHECK.size
    return [
        _sealed(_PART.pack(*prefix, start, len(packed)), packed[start : start + step])
        for start in range(0, len(packed), step)
    ]


class Reassembly:
    """Of one topic's parts. After a gap it waits for a new start, as the hop will send again."""

    def __init__(self) -> None:
        self._so_far = bytearray()

    def add(self, part: Part) -> bytes | None:
        """The packet, once it is whole."""
        if part.start == 0:
            self._so_far.clear()
        if part.start == len(self._so_far):
            self._so_far += part.data
            if len(self._so_far) == part.total:
                whole, self._so_far = bytes(self._so_far), bytearray()
                return whole
        return None


def _sealed(*pieces: bytes) -> bytes:
    body = b"".join(pieces)
    return body + _CHECK.pack(zlib.crc32(body))


def unpack(data: bytes, run: int) -> Packet | Part:
    if len(data) > MAX_BYTES:
        raise WireError("too large")
    if (size := len(data) - _CHECK.size) < _PREFIX.size or not data.startswith(MAGIC):
        raise WireError("not a noisylink packet")
    _, version, kind, flags, its_run = _PREFIX.unpack_from(data)
    if version != VERSION:
        raise WireError(f"format version {version}, not {VERSION}")
    if zlib.crc32(data) != _RESIDUE:
        raise WireError("truncated or damaged")
    if its_run != run:
        raise WireError("from another run")
    if kind in _RECORD_TYPES and size >= _ENVELOPE.size:
        return _unpack_envelope(data, size, _RECORD_TYPES[kind], flags)
    if kind == _CONFIRMATION_KIND and size == _CONFIRMATION.size:
        return Confirmation(*_CONFIRMATION.unpack_from(data)[-2:])
    if kind == _PART_KIND and size > _PART.size:
        start, total = _PART.unpack_from(data)[-2:]
        if start + size - _PART.size <= total <= MAX_BYTES:
            return Part(start, total, data[_PART.size : size])
    raise WireError("unknown kind of packet")


def _unpack_envelope(data: bytes, size: int, record_type: np.dtype[Any], flags: int) -> Envelope:
    number, clock_ns, rows, note_bytes, *widths, device_bytes = _ENVELOPE.unpack_from(data)[5:]
    at = _ENVELOPE.size + rows * record_type.itemsize
    if size != at + rows * (sum(widths) + device_bytes) + note_bytes:
        raise WireError("its sizes do not add up")
    content = bytearray(data)  # Kernels would be compiled once more for read-only arrays.
    blocks: list[Any] = [None, None, None, None, None]
    for place, width in enumerate(widths):
        if width:
            blocks[place] = np.ndarray((rows, width), _BYTE, content, at)
            at += rows * width
    envelope = Envelope(np.ndarray(rows, record_type, content, _ENVELOPE.size), *blocks)
    envelope.number, envelope.clock_ns, envelope.last = number, clock_ns, bool(flags & _LAST)
    if flags & _SOFT and envelope.erased is not None:
        envelope.likelihoods, envelope.erased = envelope.erased.view(np.int8), None
    if device_bytes:
        if device_bytes != DEVICE.itemsize:
            raise WireError("its devices' numbers have the wrong size")
        envelope.devices = np.ndarray(rows, DEVICE, content, at)
    if note_bytes:
        envelope.notes = _unpack_notes(data[size - note_bytes : size])
        envelope.note_bytes = note_bytes
    return envelope


def _unpack_notes(text: bytes) -> list[Note]:
    try:
        notes = from_json(text)
    except ValueError:
        raise WireError("its notes are not JSON") from None
    if not isinstance(notes, list) or not {dict}.issuperset(map(type, notes)):
        raise WireError("its notes are not a list of objects")
    return notes
