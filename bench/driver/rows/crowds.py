"""How cost and memory grow with the number of fibers, timers and connections."""

from math import log

from ..contestants import IdleServer, Load, Server, Timed, Weighed
from .row import Cap, Row, within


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
