"""Switching, spawning and messages."""

from ..contestants import Timed
from .row import Ratio, Row, within


def fiber_rows() -> list[Row]:
    boost = (
        Timed("Boost.Context", "boost-context fiber"),
        Timed("Boost.Context, bare", "boost-context bare"),
    )

    def row(name: str, title: str, command: str, *targets: Ratio, cpus: int = 1) -> Row:
        return Row(name, title, Timed("faden", command, cpus), targets)

    return [
        row("switch", "Switch", "faden-switch", within(1.0, *boost)),
        row("switch-inline", "Switch, inlined", "faden-switch-inline", within(0.9, *boost)),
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
