"""What one stage knows of the other four. No I/O: statuses and time are handed in."""

from pipeline.runtime.membership.status import State, Status
from stages.chain import Role

HEARTBEAT_S = 1.0
_REPLACEABLE_S = 2 * HEARTBEAT_S
# A will is also sent when a connection is cut, so a stage gets this long to come back.
_GRACE_S = 6.0


class Peers:
    def __init__(self) -> None:
        self.statuses: dict[Role, Status] = {}
        self.last_in_run: dict[Role, Status] = {}
        """A will or a newcomer's status is of no run, and does not replace these."""
        self._silent_s: dict[Role, float] = {}

    def knows(self, status: Status) -> bool:
        known = self.statuses.get(status.stage)
        return known is not None and known.instance == status.instance

    def hear(self, status: Status) -> None:
        """A stranger takes a stage's place only when that stage has gone."""
        if self.knows(status) or (status.is_alive and not self.is_present(status.stage)):
            self.statuses[status.stage] = status
            self._silent_s[status.stage] = 0.0
            if status.run:
                self.last_in_run[status.stage] = status

    def pass_time(self, seconds: float) -> None:
        """Count only time in which we could have heard them."""
        self._silent_s = {role: silent + seconds for role, silent in self._silent_s.items()}

    def is_present(self, role: Role) -> bool:
        known = self.statuses.get(role)
        return known is not None and known.is_alive and self._silent_s[role] < _REPLACEABLE_S

    def state(self, role: Role) -> State | None:
        known = self.statuses.get(role)
        if known and known.is_alive and self._silent_s[role] >= _GRACE_S:
            return State.LOST
        return known.state if known else None

    def in_run(self, run: int, *states: State) -> list[Role]:
        return [
            role
            for role, status in self.statuses.items()
            if status.run == run and status.state in states
        ]

    def fault(self, roster: dict[Role, str], patience_s: float) -> str | None:
        """Why a finite run of these stages cannot go on."""
        for role, status in self.statuses.items():
            silent_s = self._silent_s[role]
            if status.instance != roster.get(role):
                return f"The {role} stage was started anew, and what it held is lost."
            if status.state is State.LOST and silent_s >= _GRACE_S:
                return f"The {role} stage is gone: it was killed or lost its connection."
            if status.state is State.STOPPED:
                return f"The {role} stage was stopped."
            if status.is_alive and silent_s >= max(patience_s, _GRACE_S):
                return f"The {role} stage has been silent for {silent_s:g} s."
        for role, status in self.statuses.items():
            if status.state is State.FAILED:
                return f"The {role} stage failed. {status.error}"
        return None
