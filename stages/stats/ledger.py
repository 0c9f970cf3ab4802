"""Live messages that the link has not classified: waiting, turned away, or cut off by a stop."""

from collections.abc import Mapping
from typing import Any

from stages.transport.notes import Account

_TURNED_AWAY = ("overflow", "no_device", "past_max")


class Ledger:
    def __init__(self) -> None:
        self.interrupted = 0
        self.settled = 0
        """Of the present intake's messages, how many have met their fate."""
        self._announced = 0
        self._taken = 0
        self._intake: str | None = None
        self._turned_away_before = dict.fromkeys(_TURNED_AWAY, 0)  # by earlier intakes
        self._turned_away = dict.fromkeys(_TURNED_AWAY, 0)

    def turned_away(self) -> dict[str, int]:
        return {
            name: self._turned_away_before[name] + self._turned_away[name] for name in _TURNED_AWAY
        }

    @property
    def overflow(self) -> int:
        return self._turned_away_before["overflow"] + self._turned_away["overflow"]

    def follows(self, account: Account) -> bool:
        return account["intake"] == self._intake

    @property
    def waiting(self) -> int:
        return max(0, max(self._taken, self._announced) - self.settled)

    def announce(self, messages: int) -> None:
        self._announced += messages

    def overflowed(self, totals: Mapping[str, Any]) -> None:
        for name in _TURNED_AWAY:
            if totals.get(name, 0) > self._turned_away[name]:
                self._turned_away[name] = totals[name]

    def hear(self, account: Account, taken: int) -> None:
        """News that has not queued behind the frames, and so comes when the link is stuck too."""
        if self.follows(account):
            self._taken = max(self._taken, taken)
            self.overflowed(account)

    def resume(self, account: Account) -> None:
        """The link restarts: whatever was handed to it and is not settled never will be."""
        if not self.follows(account):
            self.write_off()
            self._turned_away_before = self.turned_away()
            self._turned_away = dict.fromkeys(_TURNED_AWAY, 0)
            self._intake, self.settled, self._taken = account["intake"], account["settled"], 0
        self._announced = account["handed"]
        self.overflowed(account)
        self.interrupted += max(0, self._announced - self.settled)
        self.settled = self._announced

    def write_off(self) -> None:
        """The intake has gone, and its queue with it."""
        lost = self.waiting
        self.interrupted += lost
        self.settled += lost
