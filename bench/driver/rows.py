"""The table: who takes part in each row, and what faden must reach."""

from dataclasses import dataclass, replace
from math import log

from .contestants import IdleServer, Load, Server, Timed, Weighed

CLOSE_CALL = {"rounds": 60, "restarts": 6}  # for a row that must tell one or two per cent apart


@dataclass(frozen=True)
class Ratio:
    """The subject's cost may be at most limit times that of the best of some rivals."""

    limit: float
    rivals: tuple[Timed, ...]


@dataclass(frozen=True)
class Cap:
    """One of the subject's figures may be at most limit."""

    limit: float
    figure: str
    unit: str
    meaning: str


@dataclass(frozen=True)
class Row:
    """A piece of work. The subject is faden; those beside it are shown but set no target."""

    name: str
    title: str
    subject: Timed
    targets: tuple[Ratio | Cap, ...]
    beside: tuple[Timed, ...] = ()
    seconds: float = 0.05  # of a round
    rounds: int = 21
    restarts: int = 3  # address layout biases a process for life, so several share the rounds

    def contestants(self) -> list[Timed]:
        ratios = [target for target in self.targets if isinstance(target, Ratio)]
        rivals = [rival for ratio in ratios for rival in ratio.rivals]
        return [self.subject, *rivals, *self.beside]


def within(limit: float, *rivals: Timed) -> Ratio:
    return Ratio(limit, rivals)


def fiber_rows() -> list[Row]:
    boost = (
        Timed("Boost.Context", "boost-context fiber"),
        Timed("Boost.Context, bare", "boost-context bare"),
    )

    def row(name: str, title: str, command: str, *targets: Ratio, cpus: int = 1) -> Row:
        return Row(name, title, Timed("faden", command, cpus), targets)

    return [
        row("switch", "Switch", "faden-switch", within(1.0, *boost)),
        row("yield", "Yield, 2 fibers", "faden-fibers yield 2", within(1.5, *boost)),
        row("yield-1000", "Yield, 1,000 fibers", "faden-fibers yield 1000", within(2.2, *boost)),
        row(
            "spawn",
            "Spawn and join",
            "faden-fibers spawn 1",
            within(0.4, Timed("State Threads", "st-spawn")),
        ),
        row(
            "message",
            "Rendezvous message",
            "faden-fibers message 2",
            within(0.25, Timed("Boost.Fiber", "boost-fiber")),
        ),
        row(
            "message-workers",
            "Message between workers",
            "faden-fibers message 2 2",
            within(1.0, Timed("Go", "go-message free", cpus=2)),
            within(1.0, Timed("Go, locked to threads", "go-message locked", cpus=2)),
            cpus=2,
        ),
        row(
            "compute",
            "CPU-bound fibers, two workers",
            "faden-fibers compute 64 2",
            within(1 / 1.9, Timed("faden, one worker", "faden-fibers compute 64 1")),
            cpus=2,
        ),
    ]


def server_row(
    name: str,
    title: str,
    load: Load,
    subject: Server,
    *targets: Ratio,
    beside: tuple[Server, ...] = (),
) -> Row:
    """A row in which every server gets the same load."""

    def loaded(servers: tuple[Timed, ...]) -> tuple[Timed, ...]:
        return tuple(replace(one, load=load) for one in servers if isinstance(one, Server))

    ratios = tuple(Ratio(target.limit, loaded(target.rivals)) for target in targets)
    return Row(name, title, replace(subject, load=load), ratios, loaded(beside), seconds=0.1)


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


def application_rows() -> list[Row]:
    def nginx(name: str, cache: str) -> Server:
        command = "nginx -e stderr -p $folder -c $folder/config"
        return Server(name, command, variables={"open_file_cache": cache}, config="nginx.conf")

    def http(name: str, title: str, load: Load, limit: float, *more: Server) -> Row:
        httpd = Server("faden", "httpd --root $root 127.0.0.1:$port")
        h2o = Server("h2o", "h2o -c $folder/config", config="h2o.conf")
        others = (*more, h2o, Server("Go net/http", "go-http $port $root"))
        target = within(limit, nginx("nginx", "off"))
        return server_row(name, title, load, httpd, target, beside=others)

    def kv(command: str) -> Row:
        redis = "redis-server --bind 127.0.0.1 --port $port --dir $folder --save $nothing"
        return server_row(
            f"kv-{command}",
            f"Key-value {command.upper()}",
            Load(command, 50),
            Server("faden", "kv 127.0.0.1:$port"),
            within(1.0, Server("redis-server", redis, variables={"nothing": ""})),
        )

    return [
        http("http", "HTTP /hello", Load("hello", 256), 0.95),
        http("http-pipelined", "HTTP /hello, 16 pipelined", Load("hello", 256, depth=16), 0.15),
        http(
            "http-file",
            "HTTP, a 4 KiB file",
            Load("file", 256),
            1.0,
            nginx("nginx, open_file_cache", "max=1000"),
        ),
        kv("get"),
        kv("set"),
    ]


def crowd_rows(million: int) -> list[Row]:
    def logarithmic(name: str, title: str, workload: str, few: int, many: int) -> Row:
        subject = Timed("faden", f"faden-crowds {workload} {many}")
        smaller = Timed(f"faden at {few:,}", f"faden-crowds {workload} {few}")
        target = within(log(many) / log(few), smaller)
        return Row(name, f"{title} at {many:,}", subject, (target,), restarts=1)

    def echo(name: str, connections: int) -> Server:
        return Server(name, "faden-echo $port plain", load=Load("echo", connections))

    tenth, hundredth, thousandth = million // 10, million // 100, million // 1000
    fewer_connections = echo(f"faden at {thousandth:,}", thousandth)
    return [
        Row(
            "idle",
            "Four idle workers",
            IdleServer("faden", "faden-echo $port plain 4", cpus=2),
            (Cap(10_000, "cost", "time", "CPU per second"),),
            seconds=0.1,
            restarts=1,
        ),
        Row(
            "memory",
            f"Memory at {million:,} fibers",
            Weighed("faden", f"faden-crowds memory {million}"),
            (
                Cap(5000, "cost", "bytes", "per parked fiber"),
                Cap(128 << 20, "left", "bytes", "left 3 s after they end"),
            ),
            rounds=2,
            restarts=1,
        ),
        logarithmic("timers", "Timer expiry", "expiries", thousandth, million),
        logarithmic("scale-fibers", "Fiber lifetime", "lifetimes", hundredth, tenth),
        logarithmic("scale-timers", "Timer turnover", "timers", tenth, million),
        logarithmic("scale-waiters", "Waiter turnover", "waiters", tenth, million),
        Row(
            "scale-connections",
            f"Echo at {hundredth:,} connections",
            echo("faden", hundredth),
            (within(log(hundredth) / log(thousandth), fewer_connections),),
            seconds=0.1,
            restarts=1,
        ),
    ]


def all_rows(million: int) -> list[Row]:
    """million is the size of the largest crowd, which a smoke test shrinks."""
    return fiber_rows() + echo_rows() + application_rows() + crowd_rows(million) + technique_rows()
