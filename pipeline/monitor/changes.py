"""What the displays make of a summary's changes."""

from pipeline.runtime.summary import Summary
from stages.stats.history import CHANGES_KEPT


def devices_may_differ(summary: Summary) -> bool:
    """If so, the base link's settings and theory need not hold for any device."""
    if "devices" not in summary:
        return False
    devices, changes = summary["scenario"].get("devices"), summary["changes"]
    has_settings = isinstance(devices, dict) and bool(devices.get("settings"))
    return has_settings or len(changes) >= CHANGES_KEPT or any("device" in it for it in changes)
