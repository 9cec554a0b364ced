"""Uneven work, on stealable fibers."""

from dataclasses import dataclass
from pathlib import Path

from ..contestants import Arena, Sample, Sampler, Timed
from .row import Cap, Row, within


def peak_bytes(pid: int) -> int:
    """The most memory that a process has had resident, and its page tables."""
    lines = Path(f"/proc/{pid}/status").read_text(encoding="ascii").splitlines()
    return sum(int(line.split()[1]) << 10 for line in lines if line.startswith(("VmHWM", "VmPTE")))


@dataclass(frozen=True)
class TimedAndWeighed(Timed):
    """A timed program whose peak memory is noted too."""

    def start(self, arena: Arena) -> Sampler:
        process = self.launch(arena, self.command.split())

        def sample(seconds: float) -> Sample:
            operations, elapsed = process.run_round(seconds)
            return {"cost": elapsed / operations, "peak": peak_bytes(process.child.pid)}

        sample(0.01)
        return sample


def stealing_rows(million: int) -> list[Row]:
    def row(name: str, title: str, count: int, limit: float, *caps: Cap, rounds: int = 21) -> Row:
        faden = TimedAndWeighed("faden", f"faden-uneven {name} {count} 2", cpus=2)
        go = Timed("Go", f"go-uneven {name} {count}", cpus=2)
        return Row(name, f"{title}, two workers", faden, (within(limit, go), *caps), rounds=rounds)

    memory = Cap(64 << 20, "peak", "bytes", "at the peak")
    return [
        row("skynet", f"Skynet, {million:,} fibers", million, 0.25, memory, rounds=9),
        row("sum", "Recursive sum with 10 µs leaves", 4096, 0.9),
        row("tasks", "64 tasks, long and short in turn", 64, 1.0),
    ]
