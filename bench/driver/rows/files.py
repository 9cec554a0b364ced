"""Files. The cost is CPU time, since the disk sets the pace."""

import json
import os
import tempfile
from dataclasses import dataclass

from ..contestants import Arena, Sample, Sampler, Timed
from ..programs import output_of
from .row import NO_TARGET, Row, within

FILE_SIZE = 64 << 20


def make_file(arena: Arena) -> str:
    """It lies in the build tree, since the usual place for temporary files may be memory."""
    file = arena.cleanup.enter_context(tempfile.NamedTemporaryFile(dir=arena.programs.out))
    file.write(os.urandom(1 << 20) * (FILE_SIZE >> 20))
    file.flush()
    os.fsync(file.fileno())
    return file.name


@dataclass(frozen=True)
class OnFile(Timed):
    """A timed program that works on $file. The cost is the CPU time of all its threads."""

    def start(self, arena: Arena) -> Sampler:
        words = [make_file(arena) if word == "$file" else word for word in self.command.split()]
        process = self.launch(arena, words)

        def sample(seconds: float) -> Sample:
            before = process.cpu_time()
            operations, _ = process.run_round(seconds)
            return {"cost": (process.cpu_time() - before) / operations}

        sample(0.01)
        return sample


@dataclass(frozen=True)
class Fio(Timed):
    """fio runs afresh each round. Its own count of CPU time leaves its start out."""

    def start(self, arena: Arena) -> Sampler:
        fio = arena.programs.path("fio")
        common = "--name=bench --output-format=json --time_based --gtod_reduce=1 --norandommap"
        place = [f"--filename={make_file(arena)}", f"--cpus_allowed={arena.cpus[-1]}"]

        def sample(seconds: float) -> Sample:
            runtime = f"--runtime={int(seconds * 1000) + 1}ms"
            report = output_of([fio, *common.split(), *place, runtime, *self.command.split()])
            job = json.loads(report)["jobs"][0]
            used = (job["usr_cpu"] + job["sys_cpu"]) / 100 * job["job_runtime"] * 1e6
            return {"cost": used / job["read"]["total_ios"]}

        return sample


def file_rows() -> list[Row]:
    reads = "--ioengine=io_uring --direct=1 --rw=randread --bs=4k --iodepth=64"
    batches = "--iodepth_batch_submit=64 --iodepth_batch_complete_max=64"
    return [
        Row(
            "file-direct",
            "4 KiB O_DIRECT reads by 64 fibers, CPU",
            OnFile("faden", "faden-files read $file 64"),
            (within(1.0, Fio("fio", reads), Fio("fio, in batches", f"{reads} {batches}")),),
            seconds=0.15,
            rounds=9,
            restarts=1,
        ),
        Row(
            "file-append",
            "100-byte appends by 64 fibers, CPU",
            OnFile("faden", "faden-files append $file 64", cpus=2),
            (within(NO_TARGET, OnFile("one fiber", "faden-files append $file 1", cpus=2)),),
            rounds=9,
            restarts=1,
        ),
    ]
