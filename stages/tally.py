"""The counts of a whole link, which meet at the sink."""

from collections.abc import Callable
from typing import Any

import numpy as np

from stages.envelope import DROPPED, Note, Records
from stages.latency import Lag, Latencies
from stages.settings import SECOND_NS

_OUTCOMES = ("sent", "clean", "corrected", "detected", "undetected", "miscorrected")
_FATES = ("offered", "delivered", "wrong", "dropped")


class Tally:
    """A frame counts as offered once its fate is known, so the sums hold at any moment."""

    def __init__(self, bit_rate: float, on_frames: Callable[[Records], None] | None = None) -> None:
        self._on_frames = on_frames
        self.lag = Lag()
        self._bit_rate = bit_rate
        self._counts = {
            "words": dict.fromkeys(_OUTCOMES, 0),
            "transmissions": dict.fromkeys((*_OUTCOMES, "lost", "repeats"), 0),
            "frames": dict.fromkeys(_FATES, 0),
            "messages": dict.fromkeys(_FATES, 0),
            "bits": dict.fromkeys(("sent", "flipped", "delivered", "wrong", "output_wrong"), 0),
        }
        self._right_bits = 0
        self._link_ns = 0
        self._latencies = Latencies()
        self._message_latencies = Latencies()

    def add_counts(self, note: Note) -> None:
        """Add what the decoder has counted."""
        for group, counts in note["counts"].items():
            self._add(group, **counts)
        first_sent_ns, last_arrival_ns = note["span_ns"]
        self._link_ns = last_arrival_ns - first_sent_ns

    def add_frames(self, records: Records) -> None:
        delivered = records["flags"] & DROPPED == 0
        wrong_bits = records["wrong_bits"] * delivered
        payload_bits = records["payload_bits"] * delivered
        count = int(np.count_nonzero(delivered))
        fates = {
            "offered": len(records),
            "delivered": count,
            "wrong": int(np.count_nonzero(wrong_bits)),
            "dropped": len(records) - count,
        }
        self._add("frames", **fates)
        self._add("messages", **fates)
        self._add(
            "bits",
            delivered=int(payload_bits.sum()),
            wrong=int(wrong_bits.sum()),
            output_wrong=int(records["wrong_bits"].sum()),
        )
        self._right_bits += int((payload_bits * (wrong_bits == 0)).sum())
        self._latencies.add((records["arrival_ns"] - records["first_sent_ns"])[delivered])
        if self._on_frames:
            self._on_frames(records)

    def _add(self, group: str, **counts: int) -> None:
        for name, count in counts.items():
            self._counts[group][name] += count

    def summary(self) -> dict[str, Any]:
        link_seconds = self._link_ns / SECOND_NS
        capacity_bits = link_seconds * self._bit_rate
        return {
            **{group: dict(counts) for group, counts in self._counts.items()},
            "link_seconds": link_seconds,
            "efficiency": self._right_bits / capacity_bits if capacity_bits else None,
            "latency_s": self._latencies.summary(),
            "message_latency_s": self._message_latencies.summary(),
        }
