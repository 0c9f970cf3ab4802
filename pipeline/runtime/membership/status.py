"""What a stage says of itself on `status/<stage>`. docs/protocol.md describes it."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from enum import StrEnum
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, FiniteFloat, ValidationError

from pipeline.scenario.endpoints import Ways
from pipeline.scenario.later_keys import without_unused
from pipeline.scenario.model import Scenario, WayBack
from stages.chain import Role
from stages.transport.notes import Account, Count

MAX_STATUS_BYTES = 2**16
_LONGEST_VALUE = 48
# These may differ from host to host, or are one stage's business.
_LOCAL_KEYS = {"broker", "batch_frames", "patience", "seed", "source", "sink", "path", "reverse"}


class State(StrEnum):
    WAITING = "waiting"
    READY = "ready"
    RUNNING = "running"
    FINISHED = "finished"
    STOPPED = "stopped"
    FAILED = "failed"
    LOST = "lost"  # the last will


class Status(BaseModel):
    model_config = ConfigDict(strict=True)

    format: Literal[1]
    stage: Role
    instance: str
    state: State
    terms: dict[str, str] = {}
    seed: Count | None = None
    run: Count = 0
    round: Count = 0
    roster: dict[Role, str] = {}
    source: dict[str, Any] | None = None
    frames_expected: Count | None = None
    settled: Count = 0
    account: Account | None = None
    taken: Count = 0
    due_in_s: FiniteFloat | None = None
    ignored: Count = 0
    error: str | None = None

    @property
    def is_alive(self) -> bool:
        return self.state in (State.WAITING, State.READY, State.RUNNING)

    def packed(self) -> bytes:
        return self.model_dump_json(exclude_defaults=True).encode()

    def difference(self, other: "Status") -> str | None:
        """Where the other's scenario is not ours, in words."""
        ours, theirs = dict(self.terms), dict(other.terms)
        if self.seed is not None and other.seed is not None:
            ours["seed"], theirs["seed"] = str(self.seed), str(other.seed)
        keys = [key for key in ours | theirs if ours.get(key) != theirs.get(key)]
        return (
            "; ".join(
                f"{key} is {ours.get(key, 'not set')} here and {theirs.get(key, 'not set')} there"
                for key in keys[:5]
            )
            or None
        )


def parse_status(payload: bytes, topic: str) -> Status | None:
    try:
        status = Status.model_validate_json(payload) if len(payload) <= MAX_STATUS_BYTES else None
    except ValidationError:
        return None
    return status if status and topic.endswith(f"/{status.stage}") else None


def terms_of(scenario: Scenario) -> dict[str, str]:
    """The keys that all five stages must agree on. A long value stands as its digest."""
    terms = dict(_flattened(without_unused(scenario.resolved())))
    terms.pop("channel.path", None)  # Only the channel's host has a trace.
    if scenario.schedule:  # Its files may lie elsewhere on each host.
        terms["schedule"] = scenario.schedule.digest()
    if isinstance(scenario, WayBack):
        terms = {f"reverse.{key}": value for key, value in terms.items()}
    elif scenario.reverse:  # Its own stages compare its keys.
        terms["reverse"] = "set"
    if scenario.source.ways is Ways.BOTH:  # Such ends understand only their own kind.
        return terms | {"source": scenario.source.type}
    return terms | {"source": "live" if scenario.source.is_live else "finite"}


def _flattened(keys: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in keys.items():
        if key in _LOCAL_KEYS:
            continue
        if isinstance(value, Mapping) and not prefix:
            yield from _flattened(value, f"{key}.")
            continue
        text = value if isinstance(value, str) else json.dumps(value, sort_keys=True)
        if len(text) > _LONGEST_VALUE:
            text = f"{text[:24]}... ({hashlib.sha256(text.encode()).hexdigest()[:12]})"
        yield prefix + key, text
