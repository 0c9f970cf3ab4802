"""The stages of one direction that run in this process, with their ends and their counts.

A two-way link is two of these. Each has its own topics, roster and link time.
"""

import asyncio
import time
from collections.abc import Callable, Collection
from contextlib import AsyncExitStack
from dataclasses import replace
from functools import partial
from typing import cast

from coding.noise.rng import derive_seed
from pipeline.logs import log
from pipeline.mqtt.connection import BrokerAddress, Message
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
from pipeline.runtime.summary import (
    DEVICES_SHOWN,
    OneWaySummary,
    Summary,
    parse_summary,
    theory_summary,
    without_transmissions,
)
from pipeline.runtime.watchdog import Watchdog, holdup, is_stalled
from pipeline.scenario.building import build_link
from pipeline.scenario.changing import can_change
from pipeline.scenario.endpoints import FileSink
from pipeline.scenario.model import Scenario
from pipeline.scenario.timeline import Timeline
from pipeline.version import product_version
from stages.base.stage import Stage, first_to_end
from stages.chain import Chain, Role, Stages
from stages.settings import SECOND_NS, PathParams
from stages.stats.events import Events
from stages.stats.recent import Recent
from stages.stats.tally import Tally
from stages.stats.theory import Slots, Theory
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
        self.seed = seed
        self.size_limit = MAX_BYTES
        self.started = asyncio.Event()
        self.frames_expected: int | None = None
        self.ends = Ends(self.scenario, roles, self._take_receipt)
        self._on_start, self._on_events = on_start, on_events
        self._frame_bits = Slots.of(self.link).bits
        self._tally = Tally(self.link, on_frames, self._timeline.unchanged)
        self._members: dict[Role, Member] = {}
        self._progress = Progress(self.ends, self._tally, self._members)
        self._current = Current(self._tally.history, self._progress.stages)
        self._watchdog = Watchdog(self._tally, self._current.link)
        self._publisher = Publisher(
            self._members, self.summary, self._tally.fleet, self._current.scenario
        )
        self.control = Control(whole, self._other_encoder_is_there, is_reverse=bool(forward))
        self.backlog = Backlog(self.ends, self._tally, self._progress.stages)
        self._resolved = self.scenario.resolved()
        self._sinks_summary: Summary | None = None
        self._started_ns: int | None = None
        self._ended_ns: int | None = None
        self._complete = False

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
            jobs.append(
                self._watchdog.keep_looking(partial(self.summary, 0), self._progress.due_in_s)
            )
        try:
            await first_to_end(*jobs)
        finally:
            self._ended_ns = time.monotonic_ns()

    def summary(self, most_devices: int | None = DEVICES_SHOWN) -> Summary:
        """A stage other than the sink gives the last that it has heard."""
        if self._sinks_summary:
            summary = self._sinks_summary | {"complete": self._complete}
        else:
            summary = cast(Summary, self._measured())
            if (fleet := self._tally.fleet) is not None:
                if most_devices is None and self.ends.intake and not self._ended_ns:
                    fleet.hear(self.ends.intake)
                summary["device_count"] = len(fleet)
                summary["devices"] = {} if most_devices == 0 else fleet.worst_first(most_devices)
        if self._back:
            summary["reverse"] = self._back.summary(most_devices)
        if self._forward:
            summary["direction"] = "reverse"
        return summary

    def _measured(self) -> OneWaySummary:
        now_ns = self._ended_ns or time.monotonic_ns()
        lag = self._tally.lag
        lag_ns = lag.worst_ns if self._ended_ns else lag.recent_ns(now_ns)
        self._progress.update_ledger()
        counts = self._tally.summary()
        if not isinstance(self.scenario.sink, FileSink):
            counts["bits"]["output_wrong"] = None
        current = self._current.settings(is_final=bool(self._ended_ns))
        # The formulas are for full frames, which live messages need not fill.
        full_bits = counts["transmissions"]["sent"] * self._frame_bits
        if self.link.live and counts["bits"]["sent"] < 0.99 * full_bits:
            current = current | {"theory": without_transmissions(current["theory"])}
        counts["transport"]["ignored"] = sum(each.ignored for each in self._statuses().values())
        is_mixed = counts["changes"] or (self.scenario.devices and self.scenario.devices.settings)
        return {
            "format": 1,
            "version": product_version(),
            "seed": self.seed,
            "scenario": self._resolved | {"seed": self.seed},
            "complete": self._complete,
            **counts,
            "theory": theory_summary(Theory()) if is_mixed else current["theory"],
            "current": current,
            "wall_seconds": (now_ns - (self._started_ns or now_ns)) / SECOND_NS,
            "lag_s": lag_ns / SECOND_NS if self.link.real_time else None,
            "overdue_s": self._watchdog.overdue_s if self.link.live else None,
            "held_s": self._watchdog.held_s,
        }

    def fault(self) -> str | None:
        summary = cast(Summary, self._sinks_summary or self._measured())
        if self._forward:
            summary["direction"] = "reverse"
        return self._progress.obstacle() or (holdup(summary) if is_stalled(summary) else None)

    def recent(self) -> Recent:
        return self._publisher.described()

    def states(self) -> dict[Role, State | None]:
        if not self._members:
            return dict.fromkeys(Role, State.RUNNING if self.started.is_set() else None)
        peers = self._progress.peers()
        ours = {role: member.status.state for role, member in self._members.items()}
        return {role: peers.state(role) for role in Role} | ours

    def _statuses(self) -> dict[Role, Status]:
        heard = self._progress.peers().statuses
        return heard | {role: member.status for role, member in self._members.items()}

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
        self._started_ns = self._started_ns or time.monotonic_ns()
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
                member.status.source = self._resolved["source"]
                member.status.frames_expected = self.frames_expected
            if role is Role.ENCODER:
                await ControlServer(self.control, member).listen()
            if Role.SINK not in self._roles:
                await member.connection.subscribe(member.topics.stats, self._hear_stats)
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
        serving = [
            member.serve(partial(self._build, member, MqttBus(member, validator, self.size_limit)))
            for member in self._members.values()
        ]
        await first_to_end(*serving, self._keep_publishing())

    def _adopt(self, stages: Stages) -> None:
        self._progress.stages.update(stages)
        self.control.steer(stages[Role.ENCODER])

    async def _build(self, member: Member, bus: MqttBus, leader: Status) -> Stage:
        if self._forward:  # One seed decides both directions.
            await self._forward.started.wait()
        self.seed = self._forward.seed if self._forward else leader.seed or 0
        self.frames_expected = leader.frames_expected
        if member.role in self._progress.stages:
            self._interrupt()
        self._resolved["source"] = leader.source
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
        self._complete = is_complete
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

    def _hear_stats(self, message: Message) -> None:
        summary = None if message.retained else parse_summary(message.payload)
        if summary and summary["seed"] == self.seed:
            known = self._sinks_summary["changes"] if self._sinks_summary else []
            self._current.hear((it for it in summary["changes"] if it not in known), self._whole)
            self._sinks_summary = summary
        elif self.started.is_set():
            next(iter(self._members.values())).ignore(message.topic, "not this run's summary")
