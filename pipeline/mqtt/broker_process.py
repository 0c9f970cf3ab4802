"""The embedded broker's process: `python broker_process.py HOST PORT`.

It prints one line of JSON, its port or an error, and serves until its standard input ends.
It imports nothing of noisylink, so that it starts quickly.
"""

import asyncio
import json
import logging
import os
import socket
import sys
import threading
from typing import Any

_CONFIG = {
    # We accept the connections ourselves: amqtt cannot tell which free port it was given.
    "listeners": {"default": {"type": "external"}},
    "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
}
_READ_BUFFER_BYTES = 1 << 20


async def _serve(listener: socket.socket) -> None:
    broker = _new_broker()
    await broker.start()

    async def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        try:
            writer.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            await broker.stream_connected(reader, writer, "default")
        finally:
            writer.close()

    server = await asyncio.start_server(accept, sock=listener, limit=_READ_BUFFER_BYTES)
    _report(port=listener.getsockname()[1])
    await server.serve_forever()


class _Broadcast(dict[str, Any]):
    """amqtt asks for `get("qos", the subscription's)`, and MQTT wants the lower of the two."""

    def get(self, key: str, default: Any = None) -> Any:
        return min(self[key], default) if key == "qos" else super().get(key, default)


def _new_broker() -> Any:
    from amqtt.broker import Broker

    class ThoroughBroker(Broker):  # type: ignore[misc]
        """amqtt forgets the messages that it has yet to relay when their sender disconnects.

        That shows from Python 3.12 on, where `asyncio.wait_for` lets its reader run ahead.
        It also forgets the QoS at which they were sent, and greets each new client with the
        retained messages that match anybody's subscriptions.
        """

        async def _handle_message_delivery(self, session: Any, handler: Any, arrived: Any) -> Any:
            if message := arrived.result():
                session.publishing_qos = message.qos
            return await super()._handle_message_delivery(session, handler, arrived)

        async def _broadcast_message(
            self, session: Any, topic: str, data: bytes, force_qos: int | None = None
        ) -> None:
            qos = getattr(session, "publishing_qos", 0) if force_qos is None else force_qos
            broadcast = _Broadcast(session=session, topic=topic, data=data, qos=qos)
            await self._broadcast_queue.put(broadcast)

        async def _publish_retained_messages_for_subscription(
            self, subscription: tuple[str, int], session: Any
        ) -> None:
            if any(other is session for other, _ in self._subscriptions.get(subscription[0], ())):
                await super()._publish_retained_messages_for_subscription(subscription, session)

        async def _client_message_loop(self, session: Any, handler: Any) -> None:
            wait_disconnect = handler.wait_disconnect

            async def wait_disconnect_and_relay() -> Any:
                goodbye = await wait_disconnect()
                while not session.delivered_message_queue.empty():
                    await asyncio.sleep(0.001)
                await asyncio.sleep(0.001)  # The last one has left the queue, but not yet gone.
                return goodbye

            handler.wait_disconnect = wait_disconnect_and_relay
            await super()._client_message_loop(session, handler)

    return ThoroughBroker(_CONFIG)


def _report(**fields: object) -> None:
    print(json.dumps(fields), flush=True)


def _end_with_parent() -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    os._exit(0)


def main(host: str, port: int) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    logging.disable()
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        asyncio.run(_serve(socket.create_server((host, port), family=family)))
    except OSError as error:
        _report(error=(error.strerror or str(error)).partition(" (")[0].lower())
    except Exception as error:
        _report(error=f"{type(error).__name__}: {error}")


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
