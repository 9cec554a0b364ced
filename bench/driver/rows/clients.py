"""The HTTP client and the gateway example. Their upstream is httpd, on the load generator's CPU."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from ..contestants import Arena, Load, Sample, Sampler, Server, Timed, free_port
from ..process import Process
from .row import Row, server_row, within


def start_upstream(arena: Arena) -> int:
    port = free_port()
    arena.launch(["httpd", f"127.0.0.1:{port}"], arena.cpus[:1], {}).wait_until_listening(port)
    return port


@dataclass(frozen=True)
class Proxy(Server):
    """A server that forwards to the port $upstream."""

    def start_with_load(self, arena: Arena) -> tuple[Process, Callable[[float], list[int]]]:
        variables = {**self.variables, "upstream": str(start_upstream(arena))}
        return Server.start_with_load(replace(self, variables=variables), arena)


@dataclass(frozen=True)
class Fetcher(Timed):
    """A client, which is given a URL. The cost is its CPU nanoseconds for each request."""

    def start_peer(self, arena: Arena) -> str:
        return f"http://127.0.0.1:{start_upstream(arena)}/hello"

    def start(self, arena: Arena) -> Sampler:
        client = self.launch(arena, [*self.command.split(), self.start_peer(arena)])

        def sample(seconds: float) -> Sample:
            before = client.cpu_time()
            requests, _ = client.run_round(seconds)
            return {"cost": (client.cpu_time() - before) / requests}

        sample(0.01)
        return sample


def client_rows() -> list[Row]:
    nginx = "nginx -e stderr -p $folder -c $folder/config"
    return [
        server_row(
            "gateway",
            "HTTP /hello through a reverse proxy",
            Load("hello", 128),
            Proxy("faden", "gateway --to http://127.0.0.1:$upstream 127.0.0.1:$port"),
            within(
                0.9,
                Proxy("nginx", nginx, config="nginx-proxy.conf"),
                Proxy("HAProxy", "haproxy -db -f $folder/config", config="haproxy.cfg"),
            ),
        ),
        Row(
            "fetch",
            "Fetch /hello on 64 kept connections",
            Fetcher("faden", "faden-fetch 64"),
            (
                within(
                    0.5,
                    Fetcher("Go net/http", "go-fetch 64"),
                    Fetcher("libcurl multi", "curl-fetch 64"),
                ),
            ),
            seconds=0.1,
        ),
    ]
