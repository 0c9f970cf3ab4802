"""A link's totals as lines of the log."""

from typing import Any

from pipeline.logs import log
from pipeline.runtime.summary import Summary, directions, has_messages
from stages.stats.counts import occasional


def log_totals(event: str, summary: Summary) -> None:
    for each in directions(summary).values():
        _log(event, each)


class TotalsLog:
    """Logs totals only when they have moved, so that an idle service is silent."""

    def __init__(self) -> None:
        self._logged: dict[str, dict[str, Any]] = {}

    def take(self, summary: Summary) -> None:
        for direction, each in directions(summary).items():
            totals = _totals(each)
            if totals != self._logged.get(direction) and any(totals.values()):
                _log("totals", each)
            self._logged[direction] = totals


def _log(event: str, summary: Summary) -> None:
    marked = {"direction": summary["direction"]} if "direction" in summary else {}
    log.info(event, **marked, **_totals(summary))


def _totals(summary: Summary) -> dict[str, Any]:
    """Live messages and rare counts first, then the transmissions by outcome, and the frames."""
    left_out = ("clean", "miscorrected", "repair")
    rare = {counted.label: count for counted, count in occasional(summary).items()}
    messages, live = summary["messages"], {}
    if has_messages(summary):
        live = {"messages": messages["delivered"], "messages_dropped": messages["dropped"]}
        live["waiting"] = messages["waiting"]
    else:  # Each frame is a message.
        rare.pop("messages_recovered", None)
    fleet = {"devices": summary["device_count"]} if "device_count" in summary else {}
    return {
        **fleet,
        **live,
        **rare,
        **{name: n for name, n in summary["transmissions"].items() if name not in left_out},
        "delivered": summary["frames"]["delivered"],
        "dropped": summary["frames"]["dropped"],
        "link_seconds": summary["link_seconds"],
    }
