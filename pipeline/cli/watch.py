"""`noisylink watch`."""

from typing import TYPE_CHECKING

import typer

from pipeline.cli import flags
from pipeline.cli.status import Status

if TYPE_CHECKING:
    from pipeline.remote import RemoteLink


def watch(
    name: flags.LinkName,
    broker: flags.LinkBroker,
    topic_prefix: flags.TopicPrefix = "noisylink",
    log_format: flags.LogFormat = flags.Format.CONSOLE,
) -> None:
    """Show the stages and the counts of a running link, from any host."""
    from pipeline.cli.interruption import unwound_by_signals

    with unwound_by_signals():
        from pipeline.logs import configure_logs

        configure_logs(log_format.value)

        from pipeline.cli.attended import log_ending, print_summary
        from pipeline.event_loop import run_to_end
        from pipeline.remote import Condition, RemoteLink
        from pipeline.scenario.broker import read_broker

        link = RemoteLink(name, read_broker(broker).address(), topic_prefix)
        run_to_end(_follow(link, log_format))
        has_finished = link.condition() is Condition.FINISHED
        log_ending(has_finished, link.summary)
        if not has_finished:
            raise typer.Exit(Status.INTERRUPTED)
        if link.summary and link.summary["complete"]:
            print_summary(link.summary)


async def _follow(link: "RemoteLink", log_format: flags.Format) -> None:
    from pipeline.cli.interruption import until_signalled
    from pipeline.display.watching import follow
    from stages.stage import first_to_end

    async def follow_connected() -> None:
        async with link.connected():
            await first_to_end(follow(link, log_format.value), link.failed())

    await until_signalled(follow_connected())
