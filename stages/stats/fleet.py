"""The counts of each device of a fleet, and which devices fare worst."""

from array import array
from collections.abc import Callable, Iterable
from itertools import islice
from typing import cast

import numpy as np
from typing_extensions import TypedDict

from stages.io.intake import Intake
from stages.stats.counts import COUNTS, FrameCounts, MessageCounts, TransmissionCounts, outcomes
from stages.stats.latency import Percentiles
from stages.stats.messages import WRONG, MessageTally
from stages.transport.devices import ByDevice, DeviceIds
from stages.transport.envelope import DROPPED, RECOVERED
from stages.transport.notes import Account, DeviceAccount, Note

_OUTCOMES = outcomes("transmissions")


class DeviceSummary(TypedDict):
    messages: MessageCounts
    frames: FrameCounts
    transmissions: TransmissionCounts
    message_latency_s: Percentiles


class DeviceTally:
    def __init__(self, name: str, place: int) -> None:
        self.id, self.place = name, place
        self.messages = MessageTally()
        self.frames = dict.fromkeys(COUNTS["frames"], 0)
        self.transmissions = dict.fromkeys(COUNTS["transmissions"], 0)

    def add_frame(self, marks: int) -> None:
        self.frames["offered"] += 1
        if marks & DROPPED:
            self.frames["dropped"] += 1
        else:
            self.frames["delivered"] += 1
            self.frames["wrong"] += bool(marks & WRONG)
            self.frames["recovered"] += bool(marks & RECOVERED)

    def badness(self) -> float:
        """The share of messages that failed. Where that is equal, the share of transmissions."""
        messages, ledger, sent = self.messages, self.messages.ledger, self.transmissions
        lost = messages.dropped + ledger.interrupted + ledger.overflow
        failed = min(messages.delivered, messages.wrong + messages.refused) + lost
        damaged = sent["sent"] - sent["clean"] - sent["corrected"]
        return failed / max(1, lost + messages.delivered) + 1e-9 * damaged / max(1, sent["sent"])

    def summary(self) -> DeviceSummary:
        return {
            "messages": self.messages.counts(),
            "frames": cast(FrameCounts, dict(self.frames)),
            "transmissions": cast(TransmissionCounts, dict(self.transmissions)),
            "message_latency_s": self.messages.latencies.summary(),
        }


class FleetTally:
    """Devices are known by id, since a restart numbers them anew."""

    def __init__(self) -> None:
        self._devices: list[DeviceTally] = []
        self._by_id: dict[str, DeviceTally] = {}
        self.ids = self._by_id.keys()
        self._ids = DeviceIds()
        self._by_number = ByDevice(lambda number: self.named(self._ids[number]))
        self._badness = array("d")
        self._changed: set[DeviceTally] = set()
        self._summaries: dict[DeviceTally, DeviceSummary] = {}  # of those last shown
        self._intake = ""
        self._handed_before = 0  # messages from before this sink joined, not yet laid to a device

    def __len__(self) -> int:
        return len(self._devices)

    def numbered(self, number: int) -> DeviceTally:
        """To be changed by the caller, as is what `named` gives."""
        self._changed.add(device := self._by_number[number])
        return device

    def named(self, name: str) -> DeviceTally:
        if (device := self._by_id.get(name)) is None:
            device = self._by_id[name] = DeviceTally(name, len(self._devices))
            self._devices.append(device)
            self._badness.append(0)
        self._changed.add(device)
        return device

    def begin(self) -> None:
        self._ids.clear()
        self._by_number.clear()

    def add_note(self, note: Note) -> None:
        if "counts" in note:
            for name, numbers in note.get("of", {}).items():
                for number in numbers:
                    transmissions = self.numbered(number).transmissions
                    transmissions[name] += 1
                    transmissions["sent"] += name in _OUTCOMES
        elif "labels" in note:
            for number in note.get("of", ()):
                self.numbered(number).messages.ledger.announce(1)
        elif "resume" in note:
            self._follow(note["resume"])
        elif "devices" in note:
            for each in note["devices"]:
                self._hear(each, resumes=each["number"] not in self._ids)
            self._ids.learn([note])

    def hear(self, intake: Intake) -> None:
        """The queues as they are now, where the source runs in this process."""
        if intake.identity == self._intake:
            for queue in intake.queues:
                self._hear(queue.account(), resumes=False)

    def close(self, intake: Intake | None) -> None:
        if intake:
            self._follow(intake.account())
            self.hear(intake)
        for device in self._touched():
            device.messages.close()

    def catch_up(self, most: int) -> int:
        """Does the work of `worst_first` for that many changed devices. Returns how many it did."""
        count = min(most, len(self._changed))
        for _ in range(count):
            device = self._changed.pop()
            self._badness[device.place] = device.badness()
            if device in self._summaries:
                self._summaries[device] = device.summary()
        return count

    def worst_first(
        self, most: int | None = None, fits: Callable[[str], bool] | None = None
    ) -> dict[str, DeviceSummary]:
        self.catch_up(len(self._changed))
        places = np.argsort(-np.array(self._badness), kind="stable")
        ranked = map(self._devices.__getitem__, places[: None if fits else most].tolist())
        chosen = islice((each for each in ranked if fits is None or fits(each.id)), most)
        if most is None or fits:
            return {device.id: device.summary() for device in chosen}
        self._summaries = {each: self._summaries.get(each) or each.summary() for each in chosen}
        return {device.id: summary for device, summary in self._summaries.items()}

    def _follow(self, account: Account) -> None:
        if account["intake"] != self._intake:
            self._intake, self._handed_before = account["intake"], account["handed"]
            for device in self._touched():
                device.messages.ledger.write_off()

    def _hear(self, news: DeviceAccount, *, resumes: bool) -> None:
        ledger = self.named(news["id"]).messages.ledger
        account: Account = {
            "intake": self._intake,
            "handed": news["handed"] if resumes else 0,
            "settled": 0,
            "overflow": news["overflow"],
        }
        if not ledger.follows(account):
            # Of what was handed on before this sink began, it cannot know what was cut off.
            account["settled"] = min(account["handed"], self._handed_before)
            self._handed_before -= account["settled"]
        if resumes or not ledger.follows(account):
            ledger.resume(account)
        ledger.hear(account, news["taken"])

    def _touched(self) -> Iterable[DeviceTally]:
        self._changed.update(self._devices)
        return self._devices
