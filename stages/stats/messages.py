"""What became of each message, from the source's end to the sink's."""

from collections import deque
from typing import cast

from stages.stats.counts import COUNTS, MessageCounts
from stages.stats.latency import Latencies
from stages.stats.ledger import Ledger
from stages.transport.envelope import RECOVERED

WRONG = 2**31
"""With DROPPED and RECOVERED, the marks that a message takes from any of its frames."""


class MessageTally:
    """Of a whole link, or of one device. A message waits until the sink's end gives a receipt."""

    def __init__(self) -> None:
        self.ledger = Ledger()
        self.latencies = Latencies()
        self.delivered = self.dropped = self.wrong = self.recovered = self.refused = 0
        self.unconfirmed = 0

    @property
    def settled(self) -> int:
        """Of the present intake's messages, how many are done with, at the sink's end too."""
        return max(0, self.ledger.settled - self.unconfirmed)

    def add(self, latency_ns: int | None, *, is_live: bool) -> None:
        """A message has crossed the link in that time, or was dropped."""
        self.ledger.settled += is_live
        if latency_ns is None:
            self.dropped += 1
        else:
            self.unconfirmed += 1
            if is_live:
                self.latencies.add_one(latency_ns)

    def add_settled(self, delivered: int, dropped: int, wrong: int, recovered: int) -> None:
        """Messages of a finite source that need no receipt."""
        self.delivered += delivered
        self.dropped += dropped
        self.wrong += wrong
        self.recovered += recovered

    def confirm(self, marks: int, *, is_taken: bool) -> None:
        self.unconfirmed -= 1
        self.delivered += 1
        self.wrong += bool(marks & WRONG)
        self.recovered += bool(marks & RECOVERED)
        self.refused += not is_taken

    def close(self) -> None:
        self.ledger.write_off()
        self.ledger.interrupted += self.unconfirmed
        self.unconfirmed = 0

    def counts(self) -> MessageCounts:
        counts = {
            "offered": self.delivered + self.dropped,
            "delivered": self.delivered,
            "wrong": self.wrong,
            "dropped": self.dropped,
            "recovered": self.recovered,
            "refused": self.refused,
            "interrupted": self.ledger.interrupted,
            "waiting": self.ledger.waiting + self.unconfirmed,
        }
        zeros = dict.fromkeys(COUNTS["messages"], 0)
        return cast(MessageCounts, zeros | counts | self.ledger.turned_away())


class Receipts:
    """The messages that the sink's end holds. Each device's receipts come in order."""

    def __init__(self) -> None:
        # Its marks, and by the wall clock when it came to the source and was due.
        self._awaited: dict[str | None, deque[tuple[int, int, int]]] = {}

    def expect(self, device: str | None, marks: int, came_ns: int, due_ns: int) -> None:
        if device not in self._awaited:
            self._awaited[device] = deque()
        self._awaited[device].append((marks, came_ns, due_ns))

    def take(self, device: str | None) -> tuple[int, int]:
        """The marks of its oldest message, and when that came to the source."""
        marks, came_ns, _ = (awaited := self._awaited[device]).popleft()
        if not awaited:
            del self._awaited[device]
        return marks, came_ns

    def overdue_ns(self, wall_ns: int) -> int:
        """How long ago the oldest was due."""
        return max((wall_ns - awaited[0][2] for awaited in self._awaited.values()), default=0)

    def clear(self) -> None:
        self._awaited.clear()
