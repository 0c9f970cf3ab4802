"""How far a service's messages have got. Stages share it in their statuses, round any holdup."""

from collections.abc import Mapping

from pipeline.runtime.endpoints.ends import Ends
from pipeline.runtime.membership.member import Member
from pipeline.runtime.membership.peers import Peers
from pipeline.runtime.membership.status import State
from stages.chain import Role, Stages
from stages.stats.tally import Tally


class Progress:
    def __init__(self, ends: Ends, tally: Tally, members: Mapping[Role, Member]) -> None:
        self.stages: Stages = {}
        self.intake = ends.intake
        self._ends, self._messages, self._members = ends, tally.messages, members

    def share(self, member: Member) -> None:
        """The sink learns what waits, and the source how far it got, to tell a new sink."""
        status, intake = member.status, self.intake
        if member.role is Role.SINK:
            status.settled = self._messages.settled
        elif member.role is Role.ENCODER and (encoder := self.stages.get(member.role)):
            status.due_in_s = encoder.due_in_s()
        elif member.role is Role.SOURCE and intake:
            if (sink := member.peers.last_in_run.get(Role.SINK)) and sink.run == status.run:
                intake.settled = min(sink.settled, intake.handed)
            status.account, status.taken = intake.account(), intake.taken

    def update_ledger(self) -> None:
        source = self._peers().statuses.get(Role.SOURCE)
        if intake := self.intake:
            self._messages.ledger.hear(intake.account(), intake.taken)
        elif source and source.account:
            self._messages.ledger.hear(source.account, source.taken)

    def due_in_s(self) -> dict[Role, float | None]:
        peers = self._peers()
        heard = {role: it.due_in_s for role, it in peers.statuses.items() if peers.is_present(role)}
        return heard | {role: stage.due_in_s() for role, stage in self.stages.items()}

    def obstacle(self) -> str | None:
        """What the sink's watchdog cannot see, or cannot tell this process."""
        if not all(member.connection.connected for member in self._members.values()):
            return "The link's broker is away."
        peers = self._peers()
        if gone := [role for role in Role if peers.state(role) not in (None, State.RUNNING)]:
            return f"The {gone[0]} stage is {peers.state(gone[0])}."
        return self._ends.fault()

    def states(self) -> dict[Role, State | None]:
        peers = self._peers()
        ours = {role: member.status.state for role, member in self._members.items()}
        return {role: peers.state(role) for role in Role} | ours

    def ignored(self) -> int:
        """Stray messages, by all five stages."""
        ours = {role: member.status for role, member in self._members.items()}
        return sum(status.ignored for status in (self._peers().statuses | ours).values())

    def _peers(self) -> Peers:
        return next((member.peers for member in self._members.values()), Peers())
