"""What the page shows of a link, and the way back for its controls.

The link's event loop replaces `state` whole, and the server's threads only read it. Nothing is
kept for any one browser, so a slow one holds nothing up and costs no memory.
"""

import asyncio
import glob
from collections import deque
from collections.abc import AsyncIterator, Callable, Coroutine, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import asynccontextmanager
from typing import Any, NoReturn, TypeVar

from pipeline.errors import RunError
from pipeline.monitor.changes import devices_may_differ
from pipeline.monitor.packet_fec import other_counts
from pipeline.runtime.client import ANSWER_PATIENCE_S, Condition, RemoteLink
from pipeline.runtime.control_server import Answer
from pipeline.runtime.device_query import Query
from pipeline.runtime.membership.status import State
from pipeline.runtime.summary import Summary, continues, directions, has_messages, new_changes
from pipeline.runtime.watchdog import holdup
from stages.chain import Role
from stages.stats.recent import Recent

HISTORY_POINTS = 120
_LOOK_EVERY_S = 0.1
_SHOWN = {
    *("messages", "message_latency_s", "message_wall_latency_s"),
    *("transmissions", "frames", "efficiency", "latency_s", "link_seconds"),
    *("changes", "device_count"),
}
_NO_THEORY: dict[str, Any] = {"approximate": []}

_T = TypeVar("_T")


class Feed:
    def __init__(self, name: str) -> None:
        self.state: dict[str, Any] = {}
        self._name = name
        self._summary: Summary | None = None
        self._histories = [deque[dict[str, Any]](maxlen=HISTORY_POINTS) for _ in range(2)]
        self._followed: tuple[RemoteLink, asyncio.AbstractEventLoop] | None = None
        self.show(Condition.UNHEARD, dict.fromkeys(Role), None, [None])

    @asynccontextmanager
    async def following(self, link: RemoteLink) -> AsyncIterator[None]:
        """`link` is connected."""
        self._followed = link, asyncio.get_running_loop()
        looking = asyncio.create_task(self._keep_looking(link))
        try:
            yield
        finally:
            self._followed = None
            looking.cancel()

    def change(self, wanted: Mapping[str, str]) -> Answer:
        """`RemoteLink.change`, for another thread. The key `device` says for which devices."""
        keys = {key: value for key, value in wanted.items() if key != "device"}
        return self._ask(lambda link: link.change(keys, wanted.get("device")))

    def devices(self, query: Query, way: int) -> dict[str, Any]:
        """`RemoteLink.devices`, for another thread."""
        if not (view := self._ask(lambda link: link.devices(query, way))):
            raise RunError("No fleet has been heard.")
        return {
            **dict(view.found),
            # A list, since JavaScript reorders an object's numeric keys.
            "devices": list(view.found.devices.items()),
            "device_glob": query.device and glob.escape(query.device),
            "recent": view.recent,
            "limit": view.limit,
        }

    def _ask(self, request: Callable[[RemoteLink], Coroutine[Any, Any, _T]]) -> _T:
        if not (followed := self._followed):
            raise RunError("The link is not running.")
        link, loop = followed
        try:
            asked = asyncio.run_coroutine_threadsafe(request(link), loop)
            return asked.result(ANSWER_PATIENCE_S + 1)
        except (TimeoutError, CancelledError, RuntimeError):  # The loop is stuck, or has closed.
            raise RunError("The link did not answer.") from None

    def show(
        self,
        condition: Condition,
        stages: Mapping[Role, State | None],
        summary: Summary | None,
        recent: Sequence[Recent | None],
        errors: Mapping[Role, str] | None = None,
    ) -> None:
        if summary is not self._summary:
            self._remember(summary)
        ways = [
            {"summary": each and _shown_part(each), "history": list(history), "recent": latest}
            for each, history, latest in zip(
                directions(summary).values() if summary else [None],
                self._histories,
                recent,
                strict=False,
            )
        ]
        self.state = {
            "name": self._name,
            "condition": condition,
            "stages": stages,
            "errors": errors or {},
            **ways[0],
            "reverse": ways[1] if len(ways) > 1 else None,
        }

    async def _keep_looking(self, link: RemoteLink) -> NoReturn:
        while True:
            self.show(link.condition(), link.states(), link.summary, link.recent, link.errors())
            await asyncio.sleep(_LOOK_EVERY_S)

    def _remember(self, summary: Summary | None) -> None:
        before, self._summary = self._summary, summary
        if not (before and summary and continues(before, summary)):
            before = None
            for history in self._histories:
                history.clear()
        earlier = directions(before) if before else {}
        ways = directions(summary).items() if summary else ()
        for history, (name, each) in zip(self._histories, ways, strict=False):
            # Changes from before the first point have no place on the chart.
            changes = new_changes(earlier[name], each) if name in earlier else []
            scheduled = sum(bool(change.get("scheduled")) for change in changes)
            history.append(_point(each) | {"changes": len(changes), "scheduled": scheduled})


def _point(summary: Summary) -> dict[str, Any]:
    return {
        **summary["transmissions"],
        "wall_s": summary["wall_seconds"],
        "flipped": summary["bits"]["flipped"],
        "delivered": summary["frames"]["delivered"],
        "missed": summary["messages"]["overflow"] + summary["messages"]["refused"],
        "theory": _theory(summary).get("transmissions"),
    }


def _theory(summary: Summary) -> Mapping[str, Any]:
    return _NO_THEORY if devices_may_differ(summary) else summary["current"]["theory"]


def _shown_part(summary: Summary) -> dict[str, Any]:
    """Without the scenario's paths, and its matrices, which can be large."""
    arq, source = summary["scenario"].get("arq"), summary["scenario"].get("source")
    rate = source.get("rate") if isinstance(source, dict) else None
    return {
        **{key: value for key, value in summary.items() if key in _SHOWN},
        "current": {**summary["current"], "theory": _theory(summary)},
        "devices_may_differ": devices_may_differ(summary),
        "mode": summary["scenario"].get("mode"),
        "protocol": arq.get("protocol") if isinstance(arq, dict) else None,
        "combines": isinstance(arq, dict) and arq.get("combining", "none") != "none",
        "packet_fec": summary["scenario"].get("packet_fec"),
        "rate": None if rate == "unlimited" else rate,
        "occasional": [(it.label, n, it.phrase(n)) for it, n in other_counts(summary).items()],
        "is_live": has_messages(summary),
        "holdup": holdup(summary),
        "has_changed": bool(summary["changes"]),
    }
