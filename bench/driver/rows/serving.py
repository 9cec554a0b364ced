"""The HTTP server under uneven load, with many routes, large files, a log and idle clients."""

import socket
import time
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from ..contestants import Arena, Load, Sample, Sampler, Server
from ..errors import Failure
from ..process import Process
from .applications import nginx
from .row import NO_TARGET, Cap, Row, server_row, within

HTTPD = "httpd --root $root 127.0.0.1:$port"
IDLE_TIMEOUT = 75  # seconds, in faden and in nginx


@dataclass(frozen=True)
class UnevenServer(Server):
    """A server on both CPUs, under load/uneven.c. The cost is the elapsed time for each request,
    or with the load "mixed", the 99th percentile of the cheap requests."""

    cpus: int = 2
    habit: str = "skewed"

    def start(self, arena: Arena) -> Sampler:
        _, port = self.start_listening(arena)
        load = arena.launch(["load-uneven", str(port), self.habit], arena.cpus, {})

        def sample(seconds: float) -> Sample:
            requests, elapsed, p99 = load.run_round(seconds)
            return {"cost": p99 if self.habit == "mixed" else elapsed / requests}

        sample(0.01)
        return sample


def footprint(process: Process) -> int:
    """The bytes of resident memory and page tables of a process and its descendants."""
    texts = (Path(f"/proc/{pid}/status").read_text() for pid in process.family())
    lines = (line.split() for text in texts for line in text.splitlines())
    return sum(int(words[1]) * 1024 for words in lines if words[0] in ("VmRSS:", "VmPTE:"))


@dataclass(frozen=True)
class CrowdedServer(Server):
    """A server whose clients have each asked once, and then been quiet for a round. The cost is
    its growth in bytes for each connection."""

    connections: int = 10_000

    def connect(self, port: int) -> socket.socket:
        return socket.create_connection(("127.0.0.1", port), 30)

    def visit(self, arena: Arena, port: int) -> None:
        client = arena.cleanup.enter_context(self.connect(port))
        client.sendall(b"GET /hello HTTP/1.1\r\nHost: localhost\r\n\r\n")
        if not client.recv(4096).startswith(b"HTTP/1.1 200 "):
            raise Failure(f"a wrong reply from {self.name}")

    def start(self, arena: Arena) -> Sampler:
        def sample(seconds: float) -> Sample:
            with ExitStack() as cleanup:
                afresh = replace(arena, cleanup=cleanup)
                server, port = self.start_listening(afresh)
                self.visit(afresh, port)
                before, started = footprint(server), time.monotonic()
                for _ in range(self.connections):
                    self.visit(afresh, port)
                time.sleep(seconds)
                if time.monotonic() - started > IDLE_TIMEOUT:
                    raise Failure(f"too slow: {self.name} may have closed the first connections")
                return {"cost": (footprint(server) - before) / self.connections}

        return sample


def uneven_rows() -> list[Row]:
    def pair(habit: str, name: str, mode: str) -> tuple[Server, Server]:
        ours = UnevenServer(name, f"faden-http $port 2 {mode}", habit=habit)
        return ours, UnevenServer("Go net/http", "go-http $port $root", habit=habit)

    def beside_slow(row: str, name: str, mode: str) -> Row:
        ours, go = pair("mixed", name, mode)
        title = f"HTTP, 99th percentile beside 20 ms handlers ({mode})"
        return Row(row, title, ours, (within(NO_TARGET, go),), seconds=0.5, rounds=9)

    skewed, go = pair("skewed", "faden", "direct")
    title = "HTTP, 4 busy connections of 64 that began on one worker"
    return [
        Row("http-skewed", title, skewed, (within(1.0, go),), seconds=0.2),
        beside_slow("http-mixed", "faden", "direct"),
        beside_slow("http-mixed-offload", "faden", "offload"),
    ]


def serving_rows(million: int) -> list[Row]:
    areas = "".join(
        f'location /api/area{number}/ {{ return 200 "Hello, World!"; }}\n' for number in range(200)
    )
    crowd = million // 100
    return [
        server_row(
            "http-routes",
            "HTTP, a browser's request to the last of 200 routes",
            Load("browser", 256),
            Server("faden", "faden-http $port 1 direct"),
            within(0.85, nginx(locations=areas)),
        ),
        server_row(
            "http-large",
            "HTTP, a 1 MiB file",
            Load("large", 16),
            Server("faden", HTTPD),
            within(1.0, nginx()),
        ),
        server_row(
            "http-small",
            "HTTP, a 4 KiB file, cached for 100 ms",
            Load("file", 256),
            Server("faden", f"{HTTPD} --file-cache 100"),
            within(1.0, Server("h2o", "h2o -c $folder/config", config="h2o.conf")),
        ),
        server_row(
            "http-log",
            "HTTP /hello with the access log",
            Load("hello", 256),
            Server("faden", f"{HTTPD} --log $folder/access.log"),
            within(1.3, Server("faden without it", HTTPD)),
        ),
        Row(
            "http-idle",
            f"Memory at {crowd:,} idle HTTP connections",
            CrowdedServer("faden", HTTPD, connections=crowd),
            (Cap(1000, "cost", "bytes", "per connection"),),
            seconds=5,
            rounds=1,
        ),
        *uneven_rows(),
    ]
