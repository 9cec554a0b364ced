"""The kinds of program that take part in a row, and what one round of each measures."""

import socket
import string
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

from .errors import Failure
from .process import Process
from .programs import BENCH, Programs

Sample = dict[str, float]  # "cost" is the figure that is compared; lower is better
Sampler = Callable[[float], Sample]  # runs one round of so many seconds

SETTLE = 0.002  # seconds for a server to finish with the last request and fall asleep


@dataclass(frozen=True)
class Arena:
    """Where contestants run. Whatever they start is ended when cleanup closes."""

    programs: Programs
    cpus: list[int]  # what is measured gets the last, and the load generator the first
    cleanup: ExitStack

    def launch(self, words: list[str], cpus: list[int], variables: dict[str, str]) -> Process:
        command = [self.programs.path(words[0]), *words[1:]]
        return self.cleanup.enter_context(Process(command, set(cpus), variables))


@dataclass(frozen=True)
class Timed:
    """A program that times itself. The cost is nanoseconds for each operation."""

    name: str
    command: str
    cpus: int = 1
    variables: dict[str, str] = field(default_factory=dict)

    def launch(self, arena: Arena, words: list[str]) -> Process:
        return arena.launch(words, arena.cpus[-self.cpus :], self.variables)

    def start(self, arena: Arena) -> Sampler:
        process = self.launch(arena, self.command.split())

        def sample(seconds: float) -> Sample:
            operations, elapsed = process.run_round(seconds)
            return {"cost": elapsed / operations}

        sample(0.01)
        return sample


@dataclass(frozen=True)
class Weighed(Timed):
    """A program that weighs itself, afresh each round. The cost is bytes for each fiber."""

    def start(self, arena: Arena) -> Sampler:
        words = self.command.split()

        def sample(seconds: float) -> Sample:
            full, left = self.launch(arena, words).run_round(seconds)
            return {"cost": full / int(words[-1]), "left": left}

        return sample


@dataclass(frozen=True)
class Load:
    """What the load generator does: see load/load.c."""

    protocol: str
    connections: int
    depth: int = 1
    reuse: str = "keep"

    def command(self, port: int) -> list[str]:
        words = ["load", port, self.protocol, self.connections, self.depth, self.reuse]
        return [str(word) for word in words]


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def make_site(folder: Path) -> Path:
    """Write the files that web servers serve, readable by those that give up being root."""
    root = folder / "site"
    root.mkdir()
    (root / "hello.txt").write_text("Hello, World!")
    (root / "4k.txt").write_text((string.ascii_lowercase * 158)[:4096])
    (root / "1m.txt").write_text((string.ascii_lowercase * 40330)[: 1 << 20])
    for path in (folder, root, *root.iterdir()):
        path.chmod(0o755)
    return root


@dataclass(frozen=True)
class Server(Timed):
    """A server under load. The cost is its CPU nanoseconds for each request.

    The command and the config file may use $port, $root, $folder and the variables."""

    load: Load = Load("echo", 256)
    config: str = ""  # in peers/; it is filled in as $folder/config

    def start_listening(self, arena: Arena) -> tuple[Process, int]:
        folder = Path(arena.cleanup.enter_context(tempfile.TemporaryDirectory()))
        port = free_port()
        values = {"port": port, "folder": folder, "root": make_site(folder), **self.variables}

        def fill(text: str) -> str:
            return string.Template(text).substitute(values)

        if self.config:
            (folder / "config").write_text(fill((BENCH / "peers" / self.config).read_text()))
        server = self.launch(arena, [fill(word) for word in self.command.split()])
        server.wait_until_listening(port)
        return server, port

    def start_with_load(self, arena: Arena) -> tuple[Process, Callable[[float], list[int]]]:
        server, port = self.start_listening(arena)
        load = arena.launch(self.load.command(port), arena.cpus[:1], {})

        def run_load(seconds: float) -> list[int]:
            try:
                answer = load.run_round(seconds)
            except Failure as failure:
                server.check_running()  # a server that died has the better explanation
                raise Failure(f"against {self.name}, {failure}") from None
            time.sleep(SETTLE)
            return answer

        run_load(0.05)
        return server, run_load

    def start(self, arena: Arena) -> Sampler:
        server, run_load = self.start_with_load(arena)

        def sample(seconds: float) -> Sample:
            before = server.cpu_time()
            requests, elapsed, p99 = run_load(seconds)
            used = server.cpu_time() - before
            return {"cost": used / requests, "rate": requests * 1e9 / elapsed, "p99": p99}

        return sample


@dataclass(frozen=True)
class IdleServer(Server):
    """A server whose clients have gone quiet. The cost is its CPU nanoseconds for each second."""

    def start(self, arena: Arena) -> Sampler:
        server, _ = self.start_with_load(arena)

        def sample(seconds: float) -> Sample:
            before = server.cpu_time()
            time.sleep(seconds)
            return {"cost": (server.cpu_time() - before) / seconds}

        return sample
