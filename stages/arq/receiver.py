"""What every protocol's receiver does: release each frame once, in order."""

from abc import ABC, abstractmethod
from typing import Generic, TypeVar

Item = TypeVar("Item")


class Receiver(ABC, Generic[Item]):
    """It sees sequence numbers and verdicts. What a frame holds is an opaque item."""

    def __init__(self) -> None:
        self.expected = 0
        self.released: list[tuple[Item, int, bool]] = []  # item, link time, dropped
        self._held: dict[int, tuple[Item, bool]] = {}
        self._best_guesses: dict[int, Item] = {}

    @abstractmethod
    def _wants(self, number: int) -> bool:
        """Whether a transmission of that frame is of use now."""

    def receive(self, number: int, accepted: bool, now_ns: int, item: Item) -> None:
        if not self._wants(number):
            return
        if accepted:
            self._best_guesses.pop(number, None)
            self._hold(number, item, False, now_ns)
        else:
            self._best_guesses[number] = item

    def skip(self, number: int, now_ns: int, blank: Item) -> bool:
        """The sender gave the frame up. Returns whether it is dropped: it may have arrived."""
        if not self._wants(number):
            return False
        self._hold(number, self._best_guesses.pop(number, blank), True, now_ns)
        return True

    def _hold(self, number: int, item: Item, dropped: bool, now_ns: int) -> None:
        self._held[number] = item, dropped
        while self.expected in self._held:
            item, dropped = self._held.pop(self.expected)
            self.released.append((item, now_ns, dropped))
            self.expected += 1
