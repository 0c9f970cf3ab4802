"""What one direction has yet to settle, where all five stages run in this process."""

from collections.abc import Callable, Iterator
from typing import cast

from pipeline.formatting import counted, duration
from pipeline.runtime.endpoints.ends import Ends
from pipeline.runtime.event_loop import until
from stages.chain import Role, Stages
from stages.encoder import EncoderStage
from stages.settings import PathParams
from stages.stats.tally import Tally

_Marks = dict[str | None, int]  # by device, since one device's messages overtake another's


class Backlog:
    def __init__(self, ends: Ends, tally: Tally, stages: Stages) -> None:
        self._ends, self._tally, self._stages = ends, tally, stages
        self._is_behind = False

    @property
    def waiting(self) -> int:
        return self._ends.intake.taken - self._tally.messages.settled if self._ends.intake else 0

    async def until_ready(self) -> None:
        """A service is ready when its source's first note has reached the sink."""
        await until(lambda: self._tally.has_begun)
        if intake := self._ends.intake:
            await self.send_notes_until(lambda: self._tally.ledger.follows(intake.account()))

    async def send_notes_until(self, have_arrived: Callable[[], bool]) -> None:
        def look() -> bool:
            self._encoder.send_notes()
            return have_arrived()

        await until(look)

    async def catch_up(self) -> None:
        """Take in all that has been sent to the source's end."""
        assert self._ends.feeder
        self._is_behind = True
        await self._ends.feeder.catch_up()
        self._is_behind = False

    async def settle(self) -> None:
        """Wait until the counts of all that is taken are final.

        Each step waits for a mark that is fixed as it begins, so later traffic cannot prolong it.
        """
        assert self._ends.intake
        messages_of, senders = self._tally.messages_of, self._encoder.followed
        is_fleet = self._tally.fleet is not None
        taken: _Marks = {
            queue.id if is_fleet else None: queue.handed + len(queue.waiting)
            for queue in self._ends.intake.queues
        }
        await _reach(taken, lambda device: messages_of(device).ledger.settled)
        crossed = {it: messages_of(it).delivered + messages_of(it).unconfirmed for it in taken}
        # Repair frames, and a frame whose ACK was lost, are sent after its message's delivery.
        begun = {device: sender.progress.begun for device, sender in senders.items()}
        await _reach(begun, lambda device: senders[device].progress.settled)
        sent = {device: senders[device].progress.transmissions for device in begun}
        await _reach(sent, self._tally.transmissions)
        await _reach(crossed, lambda device: messages_of(device).delivered)

    def reasons(self) -> Iterator[str]:
        """What is waiting and why, in sentences."""
        if self._is_behind and self._ends.feeder:
            yield self._ends.feeder.lag()
        unconfirmed = self._tally.messages.unconfirmed
        if (on_link := self.waiting - unconfirmed) > 0:
            yield f"Waiting to cross the link: {counted(on_link, 'message')}."
        if unconfirmed:
            yield f"Waiting for the sink's end: {counted(unconfirmed, 'message')}."
        tries = {it: sender.progress.attempts for it, sender in self._encoder.followed.items()}
        if any(tries.values()):
            device = max(tries, key=tries.__getitem__)
            frame = "A frame" if device is None else f"A frame of {device}"
            loss = self._path(device).loss
            cause = f", and link.loss is {loss:g}" if loss else ""
            yield f"{frame} has no ACK after {counted(tries[device], 'transmission')}{cause}."
        for role, event in (Role.SINK, "delivery"), (Role.ENCODER, "transmission or timeout"):
            if (due_s := self._stages[role].due_in_s() or 0) > 0:
                yield f"The next {event} is due in {duration(due_s)}."
        if on_link > 0 and (share := self._path(None).duty_cycle) < 1:
            yield f"link.duty_cycle lets it transmit for {100 * share:g}% of the time."

    def _path(self, device: str | None) -> PathParams:
        return self._tally.history.conditions.at(device, self._encoder.clock.now())[0].path

    @property
    def _encoder(self) -> EncoderStage:
        return cast(EncoderStage, self._stages[Role.ENCODER])


async def _reach(marks: _Marks, count_of: Callable[[str | None], int]) -> None:
    behind = list(marks)

    def have_all_reached() -> bool:
        while behind and count_of(behind[-1]) >= marks[behind[-1]]:
            behind.pop()
        return not behind

    await until(have_all_reached)
