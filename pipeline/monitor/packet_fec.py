"""The counts of a code across frames, which the displays lay out together."""

from collections.abc import Mapping
from typing import Any

from pipeline.formatting import counted
from pipeline.runtime.summary import Summary
from stages.stats.counts import Counted, occasional


def other_counts(summary: Summary) -> dict[Counted, int]:
    """The occasional counts, but for those."""
    counts = occasional(summary).items()
    return {each: count for each, count in counts if each.name not in ("repair", "recovered")}


def repair_text(counts: Mapping[str, Any]) -> str:
    """Of a link or a device. Empty if it has sent no repair frames.

    >>> repair_text({"transmissions": {"repair": 1200}, "frames": {"recovered": 1}})
    '1 frame recovered, 1,200 repair frames sent'
    """
    if not (sent := counts["transmissions"]["repair"]):
        return ""
    recovered = counted(counts["frames"]["recovered"], "frame")
    return f"{recovered} recovered, {counted(sent, 'repair frame')} sent"
