"""A fleet's devices on a terminal, worst first, and the frames of a chosen one."""

from collections.abc import Iterator
from itertools import islice

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from pipeline.formatting import counted, duration, printable
from pipeline.runtime.device_client import found_in
from pipeline.runtime.device_query import Found, Query
from pipeline.runtime.summary import Summary, directions
from stages.stats.fleet import DeviceSummary
from stages.stats.recent import Recent, Transmission

_ID_WIDTH = 22
_FLIPS_SHOWN = 6
_RECOVERY = {True: ", recovered", False: ", dropped", None: ""}


def worst_devices(summary: Summary, rows: int) -> Iterator[RenderableType]:
    """`rows` are shared by the directions. A link that is no fleet gives nothing."""
    ways = directions(summary)
    for direction, each in ways.items():
        if "devices" in each:
            yield from device_table(found_in(each, Query()), direction, rows // len(ways))


def device_table(found: Found, direction: str, rows: int) -> Iterator[RenderableType]:
    shown = dict(islice(found.devices.items(), rows))
    among = counted(found.device_count, "device")
    if text := found.query.filter:
        among = f'{found.matching:,} found by "{printable(text)}" in {among}'
    yield Text(f"{direction} {len(shown):,} of {among}, worst first".strip(), style="bold")
    if not shown:
        return
    table = Table(box=None, pad_edge=False, padding=(0, 0, 0, 1), header_style="dim")
    table.add_column("device", no_wrap=True)
    for title in ("delivered", "wrong", "dropped", "overflow", "waiting", "resent", "p99"):
        table.add_column(title, justify="right", overflow="fold")
    for device, counts in shown.items():
        *numbers, p99_s = device_figures(counts).values()
        latency = "-" if p99_s is None else duration(p99_s)
        table.add_row(Text(_short(device)), *(f"{number:,}" for number in numbers), latency)
    yield table


def device_figures(counts: DeviceSummary) -> dict[str, float | None]:
    messages = counts["messages"]
    return {
        "delivered": messages["delivered"],
        "wrong": messages["wrong"],
        "dropped": messages["dropped"],
        "overflow": messages["overflow"],
        "waiting": messages["waiting"],
        "repeats": counts["transmissions"]["repeats"],
        "p99_s": counts["message_latency_s"]["p99"],
    }


def frame_facts(recent: Recent, rows: int) -> Iterator[tuple[str, str]]:
    """The last transmissions as a ladder, and the latest damaged frame of each outcome."""
    ladder = [
        f"{each['start_s']:.3f} s  {_name(each)}, attempt {each['attempt']} "
        f"{'--x' if each['outcome'] == 'lost' else '-->'} {each['outcome']}"
        f"{_RECOVERY[each.get('recovered')]}"
        for each in recent["transmissions"][-rows:]
    ]
    yield "recent", "\n".join(ladder) or "none since it was chosen"
    for each in recent["specimens"]:
        if each["outcome"] != "clean":
            flips = [
                str(at) for at, bit in enumerate(each["flipped"], each["first_bit"]) if bit == "1"
            ]
            listed = ", ".join(flips[:_FLIPS_SHOWN] + ["..."] * (len(flips) > _FLIPS_SHOWN))
            parts = [_name(each), listed and f"flips at {listed}"]
            parts += [f"CRC {each['crc']}"] if each["crc"] else []
            yield f"last {each['outcome']}", "; ".join(filter(None, parts))


def _name(sent: Transmission) -> str:
    return f"{'repair for block at' if sent.get('repair') else 'frame'} {sent['frame']}"


def _short(device: str) -> str:
    """Long ids tend to differ at one end.

    >>> _short("eui-70b3d57ed0000000000000a1")
    'eui-70b3d5…000000000a1'
    """
    text, half = printable(device), _ID_WIDTH // 2
    return text if len(text) <= _ID_WIDTH else f"{text[: half - 1]}…{text[-half:]}"
