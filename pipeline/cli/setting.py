"""`noisylink set`."""

from typing import TYPE_CHECKING, Annotated

import typer

from pipeline.cli import flags

if TYPE_CHECKING:
    from pipeline.runtime.client import RemoteLink
    from pipeline.runtime.control_server import Answer


def set_keys(
    context: typer.Context,
    target: flags.Link,
    assignments: Annotated[
        list[str], typer.Argument(metavar="KEY=VALUE...", help="Such as channel.p=0.05.")
    ],
    device: Annotated[
        str | None,
        typer.Option(metavar="GLOB", help='Only these devices of a fleet, as in "far-*".'),
    ] = None,
    broker: flags.LinkBroker = None,
    name: flags.LinkName = None,
    topic_prefix: flags.TopicPrefix = "noisylink",
) -> None:
    """Change the noise, loss, delay or bit rate of a running link."""
    from pipeline.cli.signals import unwound_by_signals

    with unwound_by_signals():
        from pipeline.cli.remote import remote_link
        from pipeline.formatting import counted, printable
        from pipeline.monitor.terminal.summary import settings_text
        from pipeline.runtime.event_loop import run_to_end
        from pipeline.scenario.parsing.overrides import parse_assignments

        wanted = parse_assignments(assignments, "set")
        link = remote_link(context, target, name, broker, topic_prefix)
        answer = run_to_end(_change(link, wanted, device))
    change = f"{settings_text(answer.set)} from link time {answer.link_time_s:.3f} s"
    if device is not None:
        change += f" for {printable(device)} (heard so far: {counted(answer.devices, 'device')})"
    print(f"{link.name}: {change}")


async def _change(link: "RemoteLink", wanted: dict[str, str], device: str | None) -> "Answer":
    async with link.connected():
        return await link.change(wanted, device)
