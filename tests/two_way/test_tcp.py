import asyncio
import json
import random
import signal
import socket
import struct
import sys
from contextlib import asynccontextmanager, suppress

import psutil
import pytest

from pipeline import run_async
from pipeline.errors import InputError, RunError
from pipeline.runtime.client import RemoteLink
from pipeline.runtime.endpoints import interface, tcp
from pipeline.runtime.run import Run
from pipeline.scenario.loading import load_scenario
from stages.chain import Role
from tests.brokers import free_port
from tests.pipeline.monitor.prometheus.scraping import get, samples
from tests.pipeline.runtime.endpoints.links import messages_when, running, until
from tests.processes import wait_for
from tests.two_way.conftest import output_of

FAST = {"broker": "memory", "link": {"bit_rate": "1 Gbit/s", "delay": "1 ms"}}
PLAIN = {"mode": "fec", "frame.crc": "none"}
DATA = random.Random(1).randbytes(10**7)


@asynccontextmanager
async def proxy_to(serve, **keys):
    """Gives the run, and a function that connects through it."""
    writers = []

    async def guarded(reader, writer):
        writers.append(writer)
        with suppress(ConnectionError):
            await serve(reader, writer)
            writer.close()

    async def connect():
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        writers.append(writer)
        return reader, writer

    port = free_port()
    async with await asyncio.start_server(guarded, "127.0.0.1", 0, backlog=1000) as server:
        ends = {"source.listen": port, "sink.to": server.sockets[0].getsockname()[1]}
        try:
            async with running("tcp", **FAST | ends | keys) as run:
                connect.port = port
                yield run, connect
        finally:
            for writer in writers:
                if not writer.is_closing():
                    writer.transport.abort()


async def echo(reader, writer):
    while data := await reader.read(2**16):
        writer.write(data)
        await writer.drain()


async def serve_file(reader, writer):
    await reader.readuntil(b"\r\n\r\n")
    writer.write(b"HTTP/1.0 200 OK\r\n\r\n" + DATA)


def link_sockets(run):
    """The connections that the link holds at its two ends, as the system sees them."""
    near, far = run.scenario.source.listen.port, run.scenario.sink.to.port
    held = psutil.Process().net_connections("tcp4")
    sockets = [
        each for each in held if each.raddr and (near == each.laddr.port or far == each.raddr.port)
    ]
    # The system no longer lists one that was reset, though it is still open.
    ends = [end for end in run._forward.ends._endpoints if isinstance(end, tcp._End)]
    return len(sockets) + len(ends[0]._streams) + len(ends[1]._streams)


def abort(writer):
    linger = socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0)
    writer.get_extra_info("socket").setsockopt(*linger)
    writer.transport.abort()


async def fetch(program, port):
    curl = program("curl", "-sS", "--noproxy", "*", "-i", f"http://127.0.0.1:{port}/")
    return await asyncio.to_thread(output_of, curl)


async def test_curl_fetches_10_mb_intact_under_arq(program):
    async with proxy_to(serve_file) as (run, connect):
        assert (await fetch(program, connect.port)).endswith(b"\r\n\r\n" + DATA)
        await until(lambda: not link_sockets(run))
    assert run.summary()["reverse"]["transmissions"]["repeats"] > 500
    assert run.summary()["reverse"]["messages"]["overflow"] == 0


async def test_with_no_code_and_no_crc_just_the_counted_bits_are_damaged(program):
    async with proxy_to(serve_file, **PLAIN) as (run, connect):
        copy = await fetch(program, connect.port)
    sent = b"HTTP/1.0 200 OK\r\n\r\n" + DATA
    assert len(copy) == len(sent)
    wrong = (int.from_bytes(copy) ^ int.from_bytes(sent)).bit_count()
    assert wrong == run.summary()["reverse"]["bits"]["wrong"] > 500


async def test_mosquittos_clients_hold_their_own_connections(program, mosquitto):
    port = free_port()
    through = ["-h", "127.0.0.1", "-p", port, "-q", 2, "-t", "a"]
    async with running("tcp", **{"source.listen": port, "sink.to": mosquitto.port}):
        await asyncio.to_thread(output_of, program("mosquitto_pub", *through, "-r", "-m", "old"))
        subscriber = program("mosquitto_sub", *through, "-C", 2)
        assert await asyncio.to_thread(subscriber.stdout.readline) == b"old\n"
        await asyncio.to_thread(output_of, program("mosquitto_pub", *through, "-m", "new"))
        assert await asyncio.to_thread(output_of, subscriber) == b"new\n"


async def test_many_connections_with_half_closes_and_a_tiny_queue():
    async def talk(number):
        reader, writer = await connect()
        writer.write(DATA[number : 100 * number])
        writer.write_eof()
        assert await reader.read() == DATA[number : 100 * number]

    async with proxy_to(echo, **{"source.queue": 1}) as (run, connect):
        await asyncio.gather(*map(talk, range(300)))
        await until(lambda: not link_sockets(run))
    assert run.summary()["messages"]["overflow"] == 0


async def test_the_server_may_speak_first_and_listen_on_after_its_half_close():
    heard = asyncio.Future()

    async def serve(reader, writer):
        writer.write(b"hello")
        writer.write_eof()
        heard.set_result(await reader.read())

    async with proxy_to(serve) as (_, connect):
        reader, writer = await connect()
        assert await reader.read() == b"hello"
        writer.write(b"late")
        writer.close()
        assert await heard == b"late"


async def test_a_slow_reader_holds_back_its_own_writer_and_no_other():
    may_read, written = asyncio.Event(), 0

    async def serve(reader, writer):
        if await reader.readexactly(1) == b"s":
            await may_read.wait()
            writer.write(b"%d" % len(await reader.read()))
        else:
            await echo(reader, writer)

    async def flood():
        nonlocal written
        slow.write(b"s")
        for _ in range(1000):
            slow.write(DATA[:100_000])
            await slow.drain()
            written += 100_000
        slow.write_eof()

    async with proxy_to(serve, **{"channel.p": 0}) as (_, connect):
        answer, slow = await connect()
        flooding = asyncio.create_task(flood())
        reader, writer = await connect()
        writer.write(b"e")
        unmoved = 0
        while unmoved < 20:
            before = written
            writer.write(b"ping")
            assert await reader.readexactly(4) == b"ping"
            unmoved = unmoved + 1 if written == before else 0
        assert written < 5 * 10**7  # The window and four sockets' buffers.
        may_read.set()
        await flooding
        assert await answer.read() == b"100000000"


async def test_a_bulk_transfer_leaves_little_in_the_way_of_another_connection():
    keys = {"link": {"bit_rate": "1 Mbit/s", "delay": "1 ms"}, "channel.p": 0}
    async with proxy_to(echo, **keys) as (run, connect):
        (await connect())[1].write(DATA)
        reader, writer = await connect()
        for _ in range(5):
            writer.write(b"ping")
            await reader.readexactly(4)
    assert run.summary()["message_latency_s"]["max"] < 0.15  # in link time


@pytest.mark.parametrize("seed", range(6))
async def test_a_dropped_frame_resets_the_connection_and_leaves_no_hole(seed):
    received, ended = bytearray(), asyncio.Future()

    async def serve(reader, writer):
        try:
            while data := await reader.read(2**16):
                received.extend(data)
            ended.set_result("as if whole")
        except ConnectionResetError:
            ended.set_result("reset")

    keys = {"mode": "fec", "channel.p": 0, "link.loss": 0.002, "seed": seed}
    async with proxy_to(serve, **keys) as (run, connect):
        reader, writer = await connect()
        writer.write(DATA)
        with pytest.raises(ConnectionError):
            await reader.read()
        assert await ended == "reset"
        await until(lambda: not link_sockets(run))
    assert DATA.startswith(received)


async def test_on_a_dead_link_a_connection_is_reset_and_leaves_no_socket():
    async with proxy_to(echo, mode="fec", **{"link.loss": 1}) as (run, connect):
        with pytest.raises(ConnectionResetError):
            await (await connect())[0].read()
        assert not link_sockets(run)


@pytest.mark.parametrize("by", ["client", "server"])
async def test_a_reset_crosses_the_link(by):
    served = asyncio.Future()

    async def serve(*pair):
        served.set_result(pair)
        await asyncio.Event().wait()

    async with proxy_to(serve) as (run, connect):
        pairs = {"client": await connect(), "server": await served}
        abort(pairs.pop(by)[1])
        with pytest.raises(ConnectionResetError):
            await pairs.popitem()[1][0].read()
        await until(lambda: not link_sockets(run))


@pytest.mark.parametrize("after", ["a half-close", "a full window"])
async def test_a_reset_crosses_though_its_socket_is_no_longer_read(after):
    async with proxy_to(lambda *_: asyncio.Event().wait(), **{"channel.p": 0}) as (run, connect):
        _, writer = await connect()
        if after == "a half-close":
            writer.write_eof()
            await messages_when(run, delivered=2)
        else:
            writer.write(DATA * 5)
            await until(lambda: run.summary()["bits"]["delivered"] > 8 * 10**7)
        abort(writer)
        await until(lambda: not link_sockets(run))


@pytest.mark.skipif(sys.platform != "linux", reason="There a full accept queue is silent.")
async def test_a_client_that_gives_up_ends_the_attempt_to_connect(monkeypatch):
    monkeypatch.setattr(tcp, "_CONNECT_S", 1000)
    with socket.create_server(("127.0.0.1", 0), backlog=0) as stalled:
        async with proxy_to(echo, **{"sink.to": stalled.getsockname()[1]}) as (run, connect):
            writers = [(await connect())[1] for _ in range(10)]
            await until(lambda: link_sockets(run) == 40)
            for writer in writers:
                abort(writer)
            await until(lambda: not link_sockets(run))
            assert (await messages_when(run, delivered=20))["refused"] > 5


async def test_turns_and_windows_follow_a_change(mosquitto):
    async with proxy_to(echo, broker=mosquitto.url) as (run, connect):
        link = RemoteLink("tcp", run.address)
        async with link.connected():
            await link.change({"link.bit_rate": "50 kbit/s"})
            await until(lambda: link.summary and link.summary["changes"])
        (await connect())[1].write(DATA)
        reader, writer = await connect()
        writer.write(b"?")
        await reader.readexactly(1)
    assert run.summary()["message_latency_s"]["max"] < 1  # in link time


async def test_a_stage_with_ends_of_another_type_does_not_join(mosquitto):
    keys = {"broker": mosquitto.url, "source.listen": free_port(), "sink.to": free_port()}
    udp = {"source": {"listen": keys["source.listen"]}, "sink": {"to": 1}, "reverse": "same"}
    sink = Run(load_scenario("tcp", keys), stage=Role.SINK)
    serving = asyncio.create_task(sink.run())
    await until(lambda: sink.states()[Role.SINK])
    with pytest.raises(InputError, match="source is live here and tcp there"):
        await Run(load_scenario("tcp", {"broker": mosquitto.url} | udp), stage=Role.SOURCE).run()
    serving.cancel()
    await asyncio.gather(serving, return_exceptions=True)


async def test_a_target_that_refuses_closes_the_clients_connection(capsys):
    async with proxy_to(echo, **{"sink.to": free_port()}) as (run, connect):
        with pytest.raises(ConnectionResetError):
            await (await connect())[0].read()
        assert run.summary()["messages"]["refused"] == 1
    assert "Connection refused" in capsys.readouterr().err


async def test_a_connection_past_the_limit_is_reset(monkeypatch, capsys):
    monkeypatch.setattr(interface, "MAX_CLIENTS", 2)
    async with proxy_to(echo) as (_, connect):
        (reader, writer), _ = await connect(), await connect()
        with pytest.raises(ConnectionResetError):
            await (await connect())[0].read()
        writer.write(b"1")
        assert await reader.read(1) == b"1"
    assert "which is the limit" in capsys.readouterr().err


async def test_a_port_in_use_is_named_and_nothing_is_left_open():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port, before = taken.getsockname()[1], len(psutil.Process().net_connections())
        with pytest.raises(RunError, match=f"TCP on 127.0.0.1:{port}: Address already in use"):
            await run_async("tcp", {"source.listen": port}, broker="memory")
        assert len(psutil.Process().net_connections()) <= before


@pytest.mark.skipif(sys.platform == "win32", reason="It kills by signal.")
def test_in_five_processes_a_killed_stage_resets_both_sides(start, mosquitto, tmp_path):
    port, metrics = free_port(), free_port()

    def stage(role):
        keys = [f"--set=source.listen={port}", f"--set=sink.to={server.getsockname()[1]}"]
        if role is Role.SINK:
            keys += [f"--metrics=:{metrics}", f"--summary={tmp_path / 'summary'}"]
        if role is Role.ENCODER:
            keys.append(f"--events={tmp_path / 'events'}")
        return start("stage", role, "tcp", "--broker", mosquitto.url, *keys)

    def exchange():
        """Gives both sides of a connection that has worked. One made mid-restart is reset."""
        with suppress(OSError):
            near = socket.create_connection(("127.0.0.1", port), 60)
            far = server.accept()[0]
            for sender, receiver in ((near, far), (far, near)):
                sender.sendall(DATA[:50_000])
                receiver.settimeout(60)
                with receiver.makefile("rb") as stream:
                    assert stream.read(50_000) == DATA[:50_000]
            return near, far

    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(5)
        stages = {role: stage(role) for role in Role}
        for victim in (Role.CHANNEL, Role.SOURCE, None):
            for command in stages.values():
                command.wait_for("started")
            sides = wait_for(exchange, "a connection")
            if victim:
                stages[victim].process.kill()
                for side in sides:
                    with side, pytest.raises(ConnectionResetError):
                        side.recv(1)
                stages[victim] = stage(victim)
        delivered = "messages_total", "reverse", "tcp", "delivered"
        wait_for(lambda: samples(get(metrics, "/metrics")[1])[delivered])
        for role in (Role.SINK, Role.ENCODER):
            stages[role].process.send_signal(signal.SIGTERM)
            assert stages[role].status() == 130
        for side in sides:
            with side, pytest.raises(ConnectionResetError):
                side.recv(1)
    summary = json.loads((tmp_path / "summary").read_text())
    assert summary["reverse"].keys() - summary.keys() == {"direction"}
    assert summary["reverse"]["seed"] == summary["seed"]
    assert '"direction": "reverse"' in (tmp_path / "events").read_text()
