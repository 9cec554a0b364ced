"""HTTP/2 and WebSocket."""

import os
import subprocess
import time
from dataclasses import dataclass, replace

from ..contestants import SETTLE, Arena, Load, Sample, Sampler, Server
from ..errors import Failure
from .row import CLOSE_CALL, Row, server_row, within


@dataclass(frozen=True)
class Http2Server(Server):
    """A server under h2load, whose depth is the number of streams on each connection.

    h2load starts afresh each round, so each connection makes enough requests to hide its set-up."""

    def start(self, arena: Arena) -> Sampler:
        server, port = self.start_listening(arena)
        requests = self.load.connections * max(250, 50 * self.load.depth)
        command = [
            arena.programs.path("h2load"),
            f"--requests={requests}",
            f"--clients={self.load.connections}",
            f"--max-concurrent-streams={self.load.depth}",
            f"http://127.0.0.1:{port}/hello",
        ]

        def sample(_seconds: float) -> Sample:
            before = server.cpu_time()
            report = subprocess.run(
                command,
                capture_output=True,
                text=True,
                check=False,
                timeout=60,
                preexec_fn=lambda: os.sched_setaffinity(0, arena.cpus[:1]),
            ).stdout
            body_bytes = requests * len("Hello, World!")
            if f" {requests} 2xx" not in report or f"({body_bytes}) data" not in report:
                server.check_running()
                raise Failure(f"against {self.name}, h2load said:\n{report}")
            time.sleep(SETTLE)
            return {"cost": (server.cpu_time() - before) / requests}

        sample(0)
        return sample


def protocol_rows() -> list[Row]:
    def http2(name: str, title: str, streams: int) -> Row:
        rivals = (
            Http2Server(
                "nginx", "nginx -e stderr -p $folder -c $folder/config", config="nginx-http2.conf"
            ),
            Http2Server("h2o", "h2o -c $folder/config", config="h2o.conf"),
        )
        faden = Http2Server("faden", "faden-protocols $port http2")
        row = server_row(name, title, Load("hello", 64, streams), faden, within(1.0, *rivals))
        return replace(row, rounds=9)

    tcp_echo = Server("faden, TCP echo", "faden-echo $port plain", load=Load("echo", 256))
    websocket = Server("faden", "faden-protocols $port websocket", load=Load("websocket", 256))
    return [
        http2("http2", "HTTP/2 /hello, 1 stream a connection", 1),
        http2("http2-streams", "HTTP/2 /hello, 32 streams a connection", 32),
        replace(
            Row("websocket", "WebSocket echo, 64 bytes", websocket, (within(1.1, tcp_echo),)),
            seconds=0.1,
            **CLOSE_CALL,
        ),
    ]
