"""A stage's state for each device of a fleet. A link that is no fleet has one, with no id."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from stages.transport.notes import Note

State = TypeVar("State")


class DeviceIds(dict[int, str]):
    """By number, as the source has announced them in this run."""

    def learn(self, notes: Iterable[Note]) -> None:
        for note in notes:
            if "devices" in note:
                self.update((each["number"], each["id"]) for each in note["devices"])

    def __missing__(self, number: int) -> str:
        """Only a faulty source sends the frames of a device that it has not announced."""
        return f"#{number}"


class ByDevice(dict[int, State]):
    """Makes a device's state from its number, when that is first needed."""

    def __init__(self, make: Callable[[int], State]) -> None:
        self._make = make

    def __missing__(self, number: int) -> State:
        state = self[number] = self._make(number)
        return state
