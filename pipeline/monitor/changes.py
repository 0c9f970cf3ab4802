"""What the displays make of a summary's changes."""

from pipeline.runtime.summary import Summary
from stages.stats.history import CHANGES_KEPT, Change


def continues(before: Summary, after: Summary) -> bool:
    """Whether both are of one run."""
    return bool(
        before["seed"] == after["seed"]
        and before["wall_seconds"] <= after["wall_seconds"]
        and before["transmissions"]["sent"] <= after["transmissions"]["sent"]
    )


def new_changes(before: Summary | None, after: Summary) -> list[Change]:
    """Equal changes count one by one, since a restart plays the schedule again."""
    known = list(before["changes"]) if before and continues(before, after) else []
    news = []
    for change in after["changes"]:
        if change in known:
            known.remove(change)
        else:
            news.append(change)
    return news


def devices_may_differ(summary: Summary) -> bool:
    """If so, the base link's settings and theory need not hold for any device."""
    if "devices" not in summary:
        return False
    devices, changes = summary["scenario"].get("devices"), summary["changes"]
    has_settings = isinstance(devices, dict) and bool(devices.get("settings"))
    return has_settings or len(changes) >= CHANGES_KEPT or any("device" in it for it in changes)
