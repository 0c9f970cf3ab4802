"""`noisylink watch`."""

from typing import TYPE_CHECKING, Annotated

import typer

from pipeline.cli import flags
from pipeline.cli.exit_codes import ExitCode

if TYPE_CHECKING:
    from pipeline.runtime.client import RemoteLink


def watch(
    context: typer.Context,
    target: flags.Link,
    device: Annotated[
        str | None,
        typer.Option(
            metavar="FILTER",
            help="Show the devices that this text or glob finds; of just one, its frames.",
        ),
    ] = None,
    broker: flags.LinkBroker = None,
    name: flags.LinkName = None,
    topic_prefix: flags.TopicPrefix = "noisylink",
    web: flags.Web = False,
    web_port: flags.WebPort = None,
    log_format: flags.LogFormat = flags.Format.CONSOLE,
) -> None:
    """Show the stages and the counts of a running link, from any host."""
    from pipeline.cli.signals import unwound_by_signals

    with unwound_by_signals():
        from pipeline.logs import configure_logs

        configure_logs(log_format.value)

        from pipeline.cli.remote import remote_link
        from pipeline.cli.run_session import log_ending, print_summary
        from pipeline.runtime.client import Condition
        from pipeline.runtime.event_loop import run_to_end
        from pipeline.scenario.globs import read_glob
        from pipeline.scenario.parsing.problems import blaming_flag

        if device:
            with blaming_flag("--device"):
                read_glob(device)
        link = remote_link(context, target, name, broker, topic_prefix)
        port = flags.page_port(web, web_port)
        run_to_end(_follow(link, log_format, device, port))
        # With a page, only a signal ends the command.
        has_finished = port is None and link.condition() is Condition.FINISHED
        log_ending(has_finished, link.summary)
        if not has_finished:
            raise typer.Exit(ExitCode.INTERRUPTED)
        if link.summary and link.summary["complete"]:
            print_summary(link.summary)


async def _follow(
    link: "RemoteLink", log_format: flags.Format, device: str | None, web_port: int | None
) -> None:
    from pipeline.cli.signals import until_signalled
    from pipeline.monitor.terminal.watching import follow
    from stages.base.stage import first_to_end

    async def follow_connected() -> None:
        async with link.connected():
            await first_to_end(follow(link, log_format.value, device), link.failed())

    if web_port is None:
        await until_signalled(follow_connected())
    else:
        await until_signalled(_follow_with_page(link, log_format, device, web_port))


async def _follow_with_page(
    link: "RemoteLink", log_format: flags.Format, device: str | None, port: int
) -> None:
    """Follows one run after another, until it is cancelled."""
    import asyncio

    from pipeline.cli.run_session import log_ending
    from pipeline.monitor.terminal.run_monitor import REDRAW_EVERY_S
    from pipeline.monitor.terminal.watching import follow
    from pipeline.monitor.web.feed import Feed
    from pipeline.monitor.web.server import web_server
    from pipeline.runtime.client import Condition
    from stages.base.stage import first_to_end

    async def follow_each_run() -> None:
        while True:
            await follow(link, log_format.value, device)
            log_ending(True, link.summary)
            while link.condition() is Condition.FINISHED:
                await asyncio.sleep(REDRAW_EVERY_S)

    feed = Feed(link.name)
    with web_server(feed, port):
        async with link.connected(), feed.following(link):
            await first_to_end(follow_each_run(), link.failed())
