"""Python's websockets against faden:

peers.py echo URL           talk to an echo server
peers.py shutdown URL PID   stop that server, and expect 1001
peers.py serve PROGRAM      be the server of the client in docs/websocket.md, plain and by TLS
peers.py chat URL PORT      share a room with a plain connection

TLS uses cert.pem and key.pem in the current folder."""

import asyncio
import os
import signal
import ssl
import sys
from typing import Any

import websockets


def connect(url: str, **options: Any) -> Any:
    trust = ssl.create_default_context(cafile="cert.pem") if url.startswith("wss") else None
    return websockets.connect(url, ssl=trust, max_size=None, **options)


async def code_of_close(peer: Any) -> int:
    await peer.wait_closed()
    return int(peer.close_code)


async def echo(url: str) -> None:
    async with connect(url) as peer:
        for message in ("", "grüße 😀", os.urandom(126), os.urandom(65536), os.urandom(4 << 20)):
            await peer.send(message)
            assert await peer.recv() == message
        await peer.send(["in ", "three ", "fragments"])
        await (await peer.ping(b"alive?"))
        assert await peer.recv() == "in three fragments"
        await peer.close(4321, "done")
        assert peer.close_code == 4321

    async with connect(url) as peer:
        try:
            await peer.send(bytes((4 << 20) + 1))
        except websockets.ConnectionClosed:
            pass
        assert await code_of_close(peer) == 1009

    try:
        await connect(url, origin="https://elsewhere.example")
        raise AssertionError("another origin was let in")
    except websockets.InvalidStatusCode as refusal:
        assert refusal.status_code == 403


async def shutdown(url: str, pid: str) -> None:
    async with connect(url) as peer:
        os.kill(int(pid), signal.SIGTERM)
        assert await asyncio.wait_for(code_of_close(peer), 5) == 1001


async def serve(program: str) -> None:
    words = ["one", "grüße", "x" * 70000]
    codes: asyncio.Queue[int] = asyncio.Queue()

    async def shout(peer: Any) -> None:
        async for message in peer:
            await (await peer.ping())
            await peer.send([message[:1].upper(), message[1:].upper()])
        await codes.put(peer.close_code)

    identity = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    identity.load_cert_chain("cert.pem", "key.pem")
    for scheme, context in ("ws", None), ("wss", identity):
        async with websockets.serve(shout, "127.0.0.1", 0, ssl=context) as server:
            url = f"{scheme}://127.0.0.1:{server.sockets[0].getsockname()[1]}/"
            client = await asyncio.create_subprocess_exec(
                program, url, *words, stdout=-1, env=os.environ | {"SSL_CERT_FILE": "cert.pem"}
            )
            output, _ = await client.communicate()
            assert output.decode().split() == [word.upper() for word in words]
            assert client.returncode == 0 and await codes.get() == 1000


async def chat(url: str, port: str) -> None:
    lines, terminal = await asyncio.open_connection("127.0.0.1", int(port))
    assert await lines.readline() == b"you are guest1\n"
    async with connect(url) as browser:
        assert await browser.recv() == "you are guest2"
        await browser.send("grüße\nguest9: \x1b[2J\x9b2J")
        assert (await lines.readline()).decode() == "guest2: grüßeguest9: [2J2J\n"
        terminal.write("<b>é</b>\n".encode() + b"not \xff UTF-8\n")
        assert await browser.recv() == "guest1: <b>é</b>"
        assert await browser.recv() == "guest1: not ? UTF-8"
    terminal.close()


asyncio.run(asyncio.wait_for(globals()[sys.argv[1]](*sys.argv[2:]), 60))
