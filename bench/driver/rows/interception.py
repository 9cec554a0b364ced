"""libfaden-posix: a blocking library inside a block, and libc's calls outside one."""

import tempfile
from dataclasses import dataclass

from ..contestants import Arena, Timed, free_port
from .clients import Fetcher
from .row import Cap, Row, within


@dataclass(frozen=True)
class RedisClient(Fetcher):
    """A client that is given the port of a Redis server."""

    def start_peer(self, arena: Arena) -> str:
        folder = arena.cleanup.enter_context(tempfile.TemporaryDirectory())
        port = free_port()
        words = f"redis-server --bind 127.0.0.1 --port {port} --dir {folder} --save".split()
        arena.launch([*words, ""], arena.cpus[:1], {}).wait_until_listening(port)
        return str(port)


def interception_rows() -> list[Row]:
    def outside(call: str, title: str) -> Row:
        added = Cap(5, "cost", "time", "more than libc's")
        subject = Timed("faden", f"faden-outside {call}")
        return Row(f"outside-{call}", f"{title}, outside an intercepting block", subject, (added,))

    intercepted = "faden-redis intercept 64"
    return [
        Row(
            "hiredis",
            "hiredis GET, intercepted, 64 connections",
            RedisClient("faden", intercepted),
            (within(1.15, RedisClient("hiredis async, libev", "hiredis-async 64")),),
            beside=(
                RedisClient("faden, epoll", intercepted, variables={"FADEN_BACKEND": "epoll"}),
                RedisClient("faden_offload", "faden-redis offload 64"),
            ),
            seconds=0.1,
        ),
        outside("read", "A read"),
        outside("mutex", "A mutex's lock or unlock"),
    ]
