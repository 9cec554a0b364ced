"""The simulated network."""

from ..contestants import Timed, Weighed
from .row import Cap, Row, within


def simulation_rows(million: int) -> list[Row]:
    many, few = million // 100, million // 1000
    return [
        Row(
            "sim-http",
            "Simulated HTTP request, client and server",
            Timed("faden", "faden-sim http 64"),
            (within(0.5, Timed("faden on loopback", "faden-sim real-http 64")),),
        ),
        Row(
            "sim-hosts",
            f"Simulated message among {many:,} hosts",
            Timed("faden", f"faden-sim hosts {many}"),
            # If the cost grew with the pairs of hosts, a message would cost ten times as much.
            (within(2.0, Timed(f"faden at {few:,}", f"faden-sim hosts {few}")),),
            restarts=1,
        ),
        Row(
            "sim-memory",
            f"A virtual minute of {many:,} hosts",
            Weighed("faden", f"faden-sim memory {many}"),
            (Cap((1 << 30) / 10_000, "cost", "bytes", "per host, at the peak"),),
            rounds=2,
            restarts=1,
        ),
    ]
