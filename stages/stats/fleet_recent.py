"""The latest transmissions of single devices of a fleet."""

from collections import deque
from dataclasses import replace

import numpy as np

from stages.stats.classifier import NO_OUTCOME
from stages.stats.events import Events
from stages.stats.recent import Recent, RecentEvents

MOST_FOLLOWED = 8
LEASE_S = 15.0
_BACKLOG_BYTES = 2**23


class FleetRecent:
    """Follows the few devices that were asked for lately, starting from a backlog of envelopes."""

    def __init__(self) -> None:
        self.has_news = False
        self._backlog: deque[Events] = deque()
        self._backlog_bytes = 0
        self._followed: dict[str, RecentEvents] = {}
        self._asked_s: dict[str, float] = {}  # the oldest first
        self._sample: str | None = None
        self._sample_heard_s = 0.0

    def take(self, events: Events) -> None:
        self.has_news = True
        self._backlog.append(events)
        self._backlog_bytes += _bytes_held(events)
        while self._backlog_bytes > _BACKLOG_BYTES and len(self._backlog) > 1:
            self._backlog_bytes -= _bytes_held(self._backlog.popleft())
        ids = _row_ids(events)
        for device in self._followed.keys() & ids:
            self._followed[device].take(_only(device, events, ids))

    def of(self, device: str, now_s: float) -> Recent:
        self._asked_s.pop(device, None)
        self._asked_s[device] = now_s
        for other, asked_s in list(self._asked_s.items()):
            if len(self._asked_s) > MOST_FOLLOWED or now_s - asked_s > LEASE_S:
                del self._asked_s[other], self._followed[other]
        if device not in self._followed:
            recent = self._followed[device] = RecentEvents()
            for events in self._backlog:
                if device in (ids := _row_ids(events)):
                    recent.take(_only(device, events, ids))
        return self._followed[device].described() | {"device": device}

    def sample(self, now_s: float) -> Recent:
        """Of a device that has sent lately. It stays the same one until that falls silent."""
        self.has_news = False
        if not self._backlog:
            return RecentEvents().described()
        followed = self._followed.get(self._sample or "")
        if followed and followed.has_news:
            self._sample_heard_s = now_s
        if self._sample is None or now_s - self._sample_heard_s > LEASE_S:
            self._sample, self._sample_heard_s = _row_ids(self._backlog[-1])[-1], now_s
        return self.of(self._sample, now_s)


def _row_ids(events: Events) -> list[str]:
    return [events.ids[number] for number in events.envelope.row_devices()]


def _only(device: str, events: Events, ids: list[str]) -> Events:
    outcomes = np.where([each == device for each in ids], events.outcomes, NO_OUTCOME)
    fates = [fate for fate in events.fates if ids[fate.row] == device]
    return replace(events, outcomes=outcomes.astype(np.uint8), fates=fates)


def _bytes_held(events: Events) -> int:
    """Roughly: its objects, and for each row a record and the blocks in both orders."""
    return 4096 + len(events.outcomes) * (128 + 8 * events.codec.coded_bytes)
