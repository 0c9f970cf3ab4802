"""A sample of the link's events in the log, at a rate that a person can read."""

import time
from collections import Counter
from collections.abc import Callable
from itertools import islice

from pipeline.logs import log
from stages.stats.events import EventKind, Events

BURST = 5
PER_SECOND = 2


class EventLog:
    """Each kind has its own token bucket, so that common events never crowd out rare ones."""

    def __init__(self, clock_s: Callable[[], float] = time.monotonic) -> None:
        self._clock_s = clock_s
        self._filled_at_s = clock_s()
        self._tokens = dict.fromkeys(EventKind, float(BURST))
        self._left_out: Counter[str] = Counter()

    def take(self, events: Events) -> None:
        if counts := events.counts:
            self._refill()
        for kind, count in counts.items():
            shown = min(count, int(self._tokens[kind]))
            self._tokens[kind] -= shown
            self._left_out[kind.value] += count - shown
            if shown:
                for event in islice(events.described(kind), shown):
                    log.info(**event)

    def report_left_out(self) -> None:
        """Log how many of each kind were left out since the last report, if any were."""
        if left_out := +self._left_out:
            log.info("left_out", **left_out)
        self._left_out.clear()

    def _refill(self) -> None:
        now_s = self._clock_s()
        earned = (now_s - self._filled_at_s) * PER_SECOND
        self._filled_at_s = now_s
        self._tokens = {kind: min(held + earned, BURST) for kind, held in self._tokens.items()}
