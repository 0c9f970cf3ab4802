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
        if not accepted:
            self._best_guesses[number] = item
            return
        self._held[number] = item
        if number == self.expected:
            self._release(now_ns)

    def skip(self, number: int, now_ns: int, blank: Item) -> bool:
        """The sender gave the frame up. Returns whether it is dropped: it may have arrived."""
        if not self._wants(number):
            return False
        self._given_up.add(number)
        self.receive(number, True, now_ns, self._best_guesses.get(number, blank))
        return True

    def _release(self, now_ns: int) -> None:
        """All that are now in order."""
        held, released, number = self._held, self._released, self.expected
        while number in held:
            if number in self._given_up:
                self._given_up.remove(number)
                released.dropped.append(len(released.items))
            if number in self._best_guesses:
                del self._best_guesses[number]
            released.items.append(held.pop(number))
            released.times_ns.append(now_ns)
            number += 1
        self.expected = number
