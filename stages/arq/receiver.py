"""What every protocol's receiver does: release each frame once, in order."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Generic, TypeVar

Item = TypeVar("Item")


@dataclass(slots=True)
class Released(Generic[Item]):
    """Frames in order, with the link time of each, and the positions of the dropped ones."""

    items: list[Item] = field(default_factory=list)
    times_ns: list[int] = field(default_factory=list)
    dropped: list[int] = field(default_factory=list)

    def clear(self) -> None:
        self.items, self.times_ns, self.dropped = [], [], []


class Receiver(ABC, Generic[Item]):
    """It sees sequence numbers and verdicts. What a frame holds is an opaque item."""

    def __init__(self, released: Released[Item]) -> None:
        """The receivers of a fleet share `released`."""
        self.expected = 0
        self._released = released
        self._held: dict[int, Item] = {}
        self._given_up: set[int] = set()
        self._best_guesses: dict[int, Item] = {}

    @abstractmethod
    def _wants(self, number: int) -> bool:
        """Whether a transmission of that frame is of use now."""

    def receive(self, number: int, accepted: bool, now_ns: int, item: Item) -> None:
        if not self._wants(number):
            return
        if accepted:
            self._best_guesses.pop(number, None)
            self._hold(number, item, now_ns)
        else:
            self._best_guesses[number] = item

    def skip(self, number: int, now_ns: int, blank: Item) -> bool:
        """The sender gave the frame up. Returns whether it is dropped: it may have arrived."""
        if not self._wants(number):
            return False
        self._given_up.add(number)
        self._hold(number, self._best_guesses.pop(number, blank), now_ns)
        return True

    def _hold(self, number: int, item: Item, now_ns: int) -> None:
        held, released = self._held, self._released
        held[number] = item
        if number != self.expected:
            return
        while self.expected in held:
            if self.expected in self._given_up:
                self._given_up.remove(self.expected)
                released.dropped.append(len(released.items))
            released.items.append(held.pop(self.expected))
            released.times_ns.append(now_ns)
            self.expected += 1
