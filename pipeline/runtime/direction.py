"""The stages of one direction that run in this process, with their ends and their counts.

A two-way link is two of these. Each has its own topics, roster and link time.
"""

import asyncio
import gc
import time
from collections.abc import Callable, Collection
from contextlib import AsyncExitStack
from dataclasses import replace
from functools import partial

from coding.noise.rng import derive_seed
from pipeline.logs import log
from pipeline.mqtt.connection import BrokerAddress
from pipeline.runtime.backlog import Backlog
from pipeline.runtime.bus import MqttBus
from pipeline.runtime.control import Control
from pipeline.runtime.control_server import ControlServer
from pipeline.runtime.current import Current
from pipeline.runtime.endpoints.ends import Ends
from pipeline.runtime.membership.member import Member
from pipeline.runtime.membership.status import State, Status
from pipeline.runtime.progress import Progress
from pipeline.runtime.publisher import Publisher
from pipeline.runtime.report import Report
from pipeline.runtime.summary import DEVICES_SHOWN, Summary
from pipeline.scenario.building import build_link
from pipeline.scenario.changing import can_change
from pipeline.scenario.endpoints import Ways
from pipeline.scenario.model import Scenario
from pipeline.scenario.timeline import Timeline
from stages.base.stage import Stage, first_to_end
from stages.chain import Chain, Role, Stages
from stages.settings import PathParams
from stages.stats.events import Events
from stages.stats.recent import Recent
from stages.stats.tally import Tally
from stages.transport.bus import MemoryBus
from stages.transport.envelope import Records
from stages.transport.wire import MAX_BYTES
from stages.validation import EnvelopeValidator


class Direction:
    def __init__(
        self,
        whole: Scenario,
        roles: Collection[Role],
        seed: int,
        on_start: Callable[[], None],
        on_events: Callable[[Events], None] | None = None,
        on_frames: Callable[[Records], None] | None = None,
        forward: "Direction | None" = None,
    ) -> None:
        """With `forward`, this is its way back."""
        self._whole, self._roles, self._forward = whole, roles, forward
        self._back: Direction | None = None
        self.scenario = whole.directions[-1 if forward else 0]
        self._timeline = Timeline(self.scenario)
        self.link = build_link(self.scenario)
        self.size_limit = MAX_BYTES
        self.started = asyncio.Event()
        self.frames_expected: int | None = None
        self.ends = Ends(self.scenario, roles, self._take_receipt)
        self._on_start, self._on_events = on_start, on_events
        self._tally = Tally(self.link, on_frames, self._timeline.unchanged)
        self._members: dict[Role, Member] = {}
        self._progress = Progress(self.ends, self._tally, self._members)
        self._current = Current(self._tally.history, self._progress.stages)
        self._report = Report(
            self.scenario, self.link, seed, self._tally, self._progress, self._current
        )
        self._publisher = Publisher(
            self._members, self.summary, self._tally.fleet, self._current.scenario
        )
        self.control = Control(whole, self._other_encoder_is_there, is_reverse=bool(forward))
        self.backlog = Backlog(self.ends, self._tally, self._progress.stages)

    def add_way_back(self) -> "Direction":
        mirrors = [role for role in Role if role.mirror in self._roles]
        tell = self._on_events
        on_events = (lambda events: tell(replace(events, is_reverse=True))) if tell else None
        self._back = Direction(
            self._whole, mirrors, self.seed, self._on_start, on_events, forward=self
        )
        return self._back

    async def open_files(self, stack: AsyncExitStack) -> None:
        await self.ends.open_files(stack)
        self.frames_expected = self.ends.frames_expected
        # These come after the live ends have closed, and have given their last receipts.
        stack.callback(lambda: self._tally.close(self.ends.intake))
        stack.callback(self._progress.update_ledger)

    async def open_live(self, stack: AsyncExitStack, broker: BrokerAddress | None) -> None:
        await self.ends.open_live(
            stack, broker, self._paths_now, self._back.ends if self._back else None
        )

    async def serve(self) -> None:
        jobs = [self._serve(), self.ends.failed()]
        if self.link.live and Role.SINK in self._roles:
            jobs.append(self._report.keep_watching())
        try:
            await first_to_end(*jobs)
        finally:
            self._report.end()

    @property
    def seed(self) -> int:
        return self._report.seed

    def summary(self, most_devices: int | None = DEVICES_SHOWN) -> Summary:
        summary = self._report.summary(most_devices)
        if self._back:
            summary["reverse"] = self._back.summary(most_devices)
        return summary

    def fault(self) -> str | None:
        return self._progress.obstacle() or self._report.stall()

    def states(self) -> dict[Role, State | None]:
        if not self._members:
            return dict.fromkeys(Role, State.RUNNING if self.started.is_set() else None)
        return self._progress.states()

    def recent(self) -> Recent:
        return self._publisher.described()

    def _other_encoder_is_there(self) -> bool:
        """Whether it can take a change yet is for itself to say."""
        other, there = self._forward or self._back, (State.WAITING, State.READY, State.RUNNING)
        return other is not None and other.states()[Role.ENCODER] in there

    def _take_receipt(self, is_taken: bool, device: str | None) -> None:
        self._tally.add_receipt(is_taken, time.monotonic_ns(), device)

    def _chain(self) -> Chain:
        return Chain(
            self.link,
            derive_seed(self.seed, "reverse") if self._forward else self.seed,
            time.monotonic_ns,
            self.ends.intake or self.ends.supply(self.seed),
            self._tally,
            self.ends.output(),
            self._take_events if Role.DECODER in self._members else self._on_events,
            self.ends.radio,
            self._timeline.unchanged,
        )

    def _paths_now(self, device: str | None) -> list[PathParams]:
        """Forward, and on any way back."""
        return [way._current.link(device).path for way in (self, self._back) if way]

    def _interrupt(self) -> None:
        """The ends that both directions share belong to the forward one."""
        (self._forward or self).ends.interrupt()

    def _start(self) -> None:
        self._report.start()
        self.started.set()
        self._on_start()

    async def connect(self, stack: AsyncExitStack, address: BrokerAddress) -> None:
        dead: set[str] = set()
        for role in self._roles:
            member = self._members[role] = Member(
                role,
                self.scenario,
                address,
                self.seed,
                wait_for_broker=self.ends.wait_for_broker,
            )
            member.before_speaking = partial(self._progress.share, member)
            member.on_absence = self._interrupt
            await stack.enter_async_context(member.connected(dead))
            if role is Role.SOURCE:
                member.status.source = self._report.resolved["source"]
                member.status.frames_expected = self.frames_expected
            if role is Role.ENCODER:
                await ControlServer(self.control, member).listen()
            if Role.SINK not in self._roles:
                hear = partial(self._report.hear, self._whole, member)
                await member.connection.subscribe(member.topics.stats, hear)
        await self._publisher.listen()
        stack.callback(self._publish)

    async def _serve(self) -> None:
        if not self._members:
            self._start()
            await first_to_end(
                self._chain().run_on(MemoryBus(), self._adopt), self._keep_publishing()
            )
            return
        validator = EnvelopeValidator(self.link, partial(can_change, self._whole))
        is_bulk = self._whole.source.ways is Ways.BOTH  # TCP or TUN
        bus_of = partial(MqttBus, validator=validator, limit=self.size_limit, is_bulk=is_bulk)
        serving = [
            member.serve(partial(self._build, member, bus_of(member)))
            for member in self._members.values()
        ]
        await first_to_end(*serving, self._keep_publishing())

    def _adopt(self, stages: Stages) -> None:
        self._progress.stages.update(stages)
        self.control.steer(stages[Role.ENCODER])

    async def _build(self, member: Member, bus: MqttBus, leader: Status) -> Stage:
        if self._forward:  # One seed decides both directions.
            await self._forward.started.wait()
        self._report.seed = self._forward.seed if self._forward else leader.seed or 0
        self.frames_expected = leader.frames_expected
        if member.role in self._progress.stages:
            self._interrupt()
            gc.collect()  # Replaced stages are cycles, and a busy link seldom collects those.
        self._report.resolved["source"] = leader.source
        bus.run = leader.run
        stages = self._progress.stages
        stage = stages[member.role] = self._chain().stage(member.role, bus, stages.get(Role.SOURCE))
        self.control.steer(stage)
        await bus.subscribe()
        if member.role is Role.SINK and leader.account:  # Its note may be stuck on the way.
            self._tally.ledger.resume(leader.account)
        if self._tally.has_begun and member.role is Role.SINK:
            log.warning("The link restarts, as one of its stages was replaced.")
        self._start()
        return stage

    async def show_changes(self) -> None:
        """Returns when the summary has those that `control` has made."""
        made = self.control.changes_made
        await self.backlog.send_notes_until(lambda: self._tally.history.changes_made >= made)
        await self._current.follow()

    async def finish(self, *, is_complete: bool = True) -> None:
        self._report.is_complete = is_complete
        self._publish()
        for member in self._members.values():
            member.finish()
        if list(self._members) == [Role.SINK]:
            await self._members[Role.SINK].linger()

    async def _keep_publishing(self) -> None:
        await self.started.wait()
        await self._publisher.keep_publishing(self._current.follow)

    def _publish(self) -> None:
        if self.started.is_set():
            self._publisher.publish()

    def _take_events(self, events: Events) -> None:
        self._publisher.recent.take(events)
        if self._on_events:
            self._on_events(events)
