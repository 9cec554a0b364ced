"""The TCP echo server."""

from dataclasses import replace

from ..contestants import Load, Server
from .row import CLOSE_CALL, Row, server_row, within


def ring(name: str, techniques: str) -> Server:
    return Server(f"io_uring loop, {name}", f"ring-echo $port {techniques}")


def technique_rows() -> list[Row]:
    """What each way of using the ring is worth. These set no target."""
    faden = Server("faden", "faden-echo $port plain")
    small = (
        ring("plain", ""),
        ring("registered ring", "registered-ring"),
        ring("direct descriptors", "direct"),
        ring("poll first", "poll-first"),
        ring("provided buffers", "provided"),
        ring("multishot alone", "provided multishot"),
        ring("zero copy", "zero-copy"),
    )
    large = (
        ring("plain", "large"),
        ring("provided buffers", "large provided"),
        ring("zero copy", "large zero-copy"),
    )
    rows = (
        server_row("techniques", "Echo, 64 bytes", Load("echo", 256), faden, beside=small),
        server_row("techniques-16k", "Echo, 16 KiB", Load("echo-16k", 256), faden, beside=large),
    )
    return [replace(row, **CLOSE_CALL) for row in rows]


def echo_rows() -> list[Row]:
    faden = Server("faden", "faden-echo $port plain")
    tuned = "registered-ring direct poll-first"
    rings = [ring("multishot", f"{tuned} provided multishot"), ring("linked", f"{tuned} linked")]
    libuv = Server("libuv", "uv-echo $port")
    runtimes = within(
        1.0, libuv, Server("State Threads", "st-echo $port"), Server("Go", "go-echo $port")
    )
    small = Load("echo", 256)
    rows = [
        server_row(
            "echo", "Echo, 64 bytes, 256 connections", small, faden, within(1.03, *rings), runtimes
        ),
        server_row(
            "echo-epoll",
            "Echo on epoll",
            small,
            replace(faden, variables={"FADEN_BACKEND": "epoll"}),
            within(1.0, libuv),
        ),
        server_row(
            "echo-timeout",
            "Echo with a timeout around each request",
            small,
            Server("faden", "faden-echo $port timeout"),
            within(1.02, replace(faden, name="faden, no timeout")),
        ),
        server_row("echo-16k", "Echo, 16 KiB", Load("echo-16k", 256), faden, runtimes),
        server_row(
            "echo-single",
            "Echo, one connection",
            Load("echo", 1),
            faden,
            runtimes,
            beside=tuple(rings),
        ),
        server_row(
            "echo-connect",
            "Echo, a new connection per request",
            Load("echo", 64, reuse="reconnect"),
            faden,
            runtimes,
        ),
    ]
    return [replace(row, **CLOSE_CALL) for row in rows]
