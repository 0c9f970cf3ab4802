"""Whether a broker passes on what we publish.

MQTT 3.1.1 cannot refuse a publish, so access rules and size limits drop it without a word.
"""

import asyncio
import contextlib
import secrets

from pipeline.errors import RunError
from pipeline.mqtt.connection import Connection, Message

_TRIES = 10
_WAIT_S = 0.5
_DEEPEST = 200  # Mosquitto hangs up on a deeper subscription.


async def check_echo(connection: Connection, topic: str) -> None:
    """Raise RunError unless a message that we publish on `topic` comes back."""
    strays: set[str] = set()
    connection.subscriptions.on_stray = lambda message: strays.add(message.topic)
    if await echoes(connection, topic):
        return
    cause = (
        "Its access rules must let this user read and write there: check them, and topic_prefix."
    )
    dots = "takes a dot for a slash, as RabbitMQ does. Use a name and a topic_prefix without dots."
    if topic.replace(".", "/") in strays:
        cause = f"It {dots}"
    elif "." in topic:
        cause += f" Or it {dots}"
    raise RunError(
        f"The broker at {connection.address} does not pass on what we publish to {topic}. {cause}"
    )


async def echoes(
    connection: Connection, topic: str, length: int = 0, tries: int | None = None
) -> bool:
    """Whether a message on `topic`, padded to `length` bytes, comes back."""
    token, echoed = secrets.token_hex(8).encode().ljust(length), asyncio.Event()
    await connection.subscribe(topic, lambda echo: echoed.set() if echo.payload == token else None)
    for _ in range(tries or _TRIES):
        await connection.until_connected()
        connection.send(Message(topic, token))
        if await _is_set_soon(echoed):
            return True
    return False


async def overhear(connection: Connection, message: Message) -> tuple[str | None, bool | None]:
    """Publish once while listening. Gives the reason for a refusal, and whether it was heard.

    That is None if we could not listen, or the connection broke meanwhile.
    """
    await connection.flush()
    await connection.until_connected()
    client, heard = connection.client, asyncio.Event()
    assert client
    connection.subscriptions.on_stray = lambda echo: (
        heard.set() if echo.payload == message.payload else None
    )
    is_listening = False
    if message.topic.count("/") < _DEEPEST:
        with contextlib.suppress(ConnectionError, RunError):
            is_listening = await client.listen(message.topic, 0, replay=False) is not None
    refusals: list[str | None] = []
    connection.send(message, refusals.append)
    await connection.flush()
    if is_listening and not (refusals[0] or heard.is_set()):
        await connection.round_trip()  # A long echo may be on its way, and this comes after it.
        await _is_set_soon(heard)
    if client.ended or not is_listening:
        return refusals[0], heard.is_set() or None
    client.stop_listening(message.topic)
    return refusals[0], heard.is_set()


async def _is_set_soon(event: asyncio.Event) -> bool:
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(_WAIT_S):
            await event.wait()
    return event.is_set()
