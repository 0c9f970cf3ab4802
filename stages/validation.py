"""Whether a well-formed envelope is one that its hop can carry on this link.

Kernels do not check bounds, so what comes from another process is checked here first.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from pydantic import ConfigDict, TypeAdapter

from stages.codec import FrameCodec
from stages.settings import Link
from stages.stats.counts import COUNTS
from stages.transport.envelope import ANSWER, FRAME, Envelope, Hop
from stages.transport.notes import (
    ChangesNote,
    CountsNote,
    CreditsNote,
    DevicesNote,
    LabelsNote,
    Note,
    OverflowNote,
    ResumeNote,
)
from stages.transport.wire import WireError

# Each kind of note is known by a key that only it has.
_FROM_SOURCE = {
    "labels": LabelsNote,
    "overflow": OverflowNote,
    "resume": ResumeNote,
    "devices": DevicesNote,
}
_NOTES: dict[Hop, dict[str, Any]] = {
    Hop.FRAMES: _FROM_SOURCE,
    Hop.CODED: _FROM_SOURCE | {"changes": ChangesNote},
    Hop.RECEIVED: _FROM_SOURCE | {"changes": ChangesNote},
    Hop.DELIVERED: _FROM_SOURCE | {"changes": ChangesNote, "counts": CountsNote},
    Hop.CREDITS: {"credits": CreditsNote},
}


class EnvelopeValidator:
    def __init__(self, link: Link, can_change: Callable[[dict[str, Any]], bool]) -> None:
        codec = FrameCodec(link)
        payload, coded, truth = codec.payload_bytes, codec.coded_bytes, codec.message_bytes
        self._payload_bits, self._can_change = link.payload_bits, can_change
        self._is_fleet, self._is_soft = link.is_fleet, link.is_soft
        self._padding = (1 << -codec.full_coded_bits % 8) - 1  # of a row's last byte
        doubts = [8 * coded] if link.is_soft else [0, coded]
        # In the order of `Envelope.blocks`, with 0 for a block that is absent.
        self._widths = {
            Hop.FRAMES: [[payload, 0, 0, 0, 0]],
            Hop.CODED: [[0, coded, truth, 0, 0]],
            Hop.RECEIVED: [[0, coded, truth, coded, doubt] for doubt in doubts],
            Hop.DELIVERED: [[payload, 0, 0, 0, 0]],
            Hop.ANSWERS: [[0, 0, 0, 0, 0]],
            Hop.FEEDBACK: [[0, 0, 0, 0, 0]],
            Hop.CREDITS: [],
        }

    def check(self, hop: Hop, envelope: Envelope) -> None:
        """Raises WireError if it does not fit."""
        records, kinds = envelope.records, _NOTES.get(hop)
        if records.itemsize != (FRAME if kinds else ANSWER).itemsize:
            raise WireError("its records are those of another hop")
        if len(records):
            widths = [0 if block is None else block.shape[1] for block in envelope.blocks]
            if widths not in self._widths[hop] or (envelope.devices is None) == self._is_fleet:
                raise WireError("its blocks do not fit this hop and link")
            is_received = envelope.flipped is not None  # as its widths have shown
            if (envelope.likelihoods is not None) != (self._is_soft and is_received):
                raise WireError("its decisions, hard or soft, are not this link's")
            if kinds:
                bits = records["payload_bits"]
                if bits.item(bits.argmax()) > self._payload_bits:  # quicker than max()
                    raise WireError("a frame is longer than this link's")
            if is_received and self._padding:
                self._check_padding(envelope)
        for note in envelope.notes:
            if not (kinds and self._is_sound(note, kinds)):
                raise WireError("a note does not fit this hop and link")

    def _check_padding(self, envelope: Envelope) -> None:
        for block in (envelope.coded, envelope.flipped, envelope.erased):
            if block is not None and np.bitwise_or.reduce(block[:, -1]) & self._padding:
                raise WireError("it has a bit past the end of the longest frame")

    def _is_sound(self, note: Note, kinds: dict[str, Any]) -> bool:
        if not (keys := note.keys() & kinds) or not _test_of(kinds[keys.pop()])([note]):
            return False
        if "counts" in note:
            return note.get("of", {}).keys() <= COUNTS["transmissions"].keys() and all(
                group in COUNTS and counts.keys() <= COUNTS[group].keys()
                for group, counts in note["counts"].items()
            )
        return "changes" not in note or self._can_change(note["changes"])


@cache
def _test_of(kind: Any) -> Callable[[list[Note]], bool]:
    """Of a list, as pydantic takes no settings for a TypedDict itself."""
    adapter = TypeAdapter(list[kind], config=ConfigDict(strict=True, extra="forbid"))
    return adapter.validator.isinstance_python
