"""A pinned child process: how to talk to it, and what CPU time it has used."""

import os
import select
import signal
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from .errors import Absent, Failure

EXIT_SKIP = 77
PATIENCE = 120  # seconds
LISTENING = "0A"  # the state's code in /proc/net/tcp


def cpu_clock(pid: int) -> int:
    """What clock_getcpuclockid gives: the scheduler's nanoseconds for all threads of a process."""
    return ~pid << 3 | 2


def listening_sockets(port: int) -> set[str]:
    """The sockets that listen on a port, named as in /proc/PID/fd."""
    found = set()
    with open("/proc/net/tcp", encoding="ascii") as table:
        next(table)
        for fields in map(str.split, table):
            if fields[3] != LISTENING:
                break  # listeners come first, and the rest can be very long
            if fields[1].endswith(f":{port:04X}"):
                found.add(f"socket:[{fields[9]}]")
    return found


class Process:
    """A program in a process group of its own, which ends when the with block does."""

    def __init__(self, command: list[str], cpus: set[int], variables: dict[str, str]):
        self.name = Path(command[0]).name
        self.errors = tempfile.TemporaryFile()
        inherited = {key: value for key, value in os.environ.items() if "FADEN_" not in key}
        self.child = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self.errors,
            bufsize=0,
            env=inherited | variables,
            preexec_fn=lambda: self.isolate(cpus),
        )

    @staticmethod
    def isolate(cpus: set[int]) -> None:
        os.setpgid(0, 0)
        os.sched_setaffinity(0, cpus)

    def __enter__(self) -> "Process":
        return self

    def __exit__(self, *exception: object) -> None:
        with suppress(ProcessLookupError):
            os.killpg(self.child.pid, signal.SIGKILL)
        self.child.communicate()
        self.errors.close()

    def fail(self, problem: str) -> NoReturn:
        with suppress(subprocess.TimeoutExpired):
            problem = f"ended with status {self.child.wait(timeout=1)}"
        self.errors.seek(0)
        said = self.errors.read().decode(errors="replace").strip()
        if self.child.returncode == EXIT_SKIP:
            raise Absent(said)
        raise Failure(f"{self.name} {problem}: {said}")

    def run_round(self, seconds: float) -> list[int]:
        """Ask for a round, as bench.h describes, and return the numbers of the answer."""
        assert self.child.stdin and self.child.stdout
        with suppress(BrokenPipeError):
            self.child.stdin.write(b"%d\n" % (seconds * 1e9))
        ready, _, _ = select.select([self.child.stdout], [], [], PATIENCE)
        answer = self.child.stdout.readline() if ready else b""
        if not answer:
            self.fail("does not answer")
        return [int(number) for number in answer.split()]

    def check_running(self) -> None:
        if self.child.poll() is not None:
            self.fail("has ended")

    def wait_until_listening(self, port: int) -> None:
        """The socket must be this process's own, so that no other server ever gets the load."""
        deadline = time.monotonic() + PATIENCE
        while not listening_sockets(port) & self.descriptors():
            self.check_running()
            if time.monotonic() > deadline:
                self.fail("does not listen")
            time.sleep(0.005)

    def descriptors(self) -> set[str]:
        targets = set()
        with suppress(OSError):  # it may close one, or end, meanwhile
            for link in Path(f"/proc/{self.child.pid}/fd").iterdir():
                targets.add(os.readlink(link))
        return targets

    def family(self) -> list[int]:
        """This process and its descendants."""
        members = []
        for pid in map(int, filter(str.isdigit, os.listdir("/proc"))):
            with suppress(ProcessLookupError):
                if os.getpgid(pid) == self.child.pid:
                    members.append(pid)
        return members

    def cpu_time(self) -> int:
        """Nanoseconds used by the family. It is exact while none of its threads is running."""
        total = 0
        for pid in self.family():
            with suppress(OSError):  # a helper of the server's start-up has just ended
                total += time.clock_gettime_ns(cpu_clock(pid))
        return total
