"""The driver's command line."""

import argparse
import json
import os
import resource
import signal
import sys
import time
from dataclasses import asdict, replace
from pathlib import Path

from .errors import Absent, Failure
from .page import publish
from .programs import Programs
from .report import Measured, report
from .rounds import Result, measure
from .rows import all_rows
from .rows.row import Cap, Ratio, Row

MILLION, SMOKE_MILLION = 1_000_000, 10_000


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def parse_arguments() -> argparse.Namespace:
    names = [row.name for row in all_rows(MILLION)]
    parser = argparse.ArgumentParser(
        description="Measure faden beside its peers.", epilog=f"Rows: {' '.join(names)}"
    )
    add = parser.add_argument
    add("rows", nargs="*", metavar="ROW", help="what to measure (default: every row)")
    add("--build", type=Path, default=Path(), metavar="DIR", help="the build tree (default: .)")
    add("--rounds", type=positive, metavar="N", help="run N rounds in each row")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--alone", action="store_true", help="leave the peers out, for a profiler")
    add("--baseline", type=Path, metavar="DIR", help="compare with another build tree's library")
    add("--smoke", action="store_true", help="run one tiny round, whose figures mean nothing")
    add("--publish", type=Path, metavar="PAGE", help="write the last results into PAGE, and stop")
    arguments = parser.parse_args()
    for name in arguments.rows:
        if name not in names:
            parser.error(f"no row is named {name!r}; the rows are: {' '.join(names)}")
    return arguments


def adjust(row: Row, arguments: argparse.Namespace) -> Row:
    if arguments.smoke:
        row = replace(row, rounds=1, seconds=0.01)
    if arguments.alone:
        row = replace(row, targets=(), beside=())
    if arguments.baseline and not any(isinstance(target, Cap) for target in row.targets):
        libdir = str(Programs(arguments.baseline).libdir)
        variables = row.subject.variables | {"LD_LIBRARY_PATH": libdir}
        baseline = replace(row.subject, name="baseline", variables=variables)
        row = replace(row, targets=(Ratio(1.0, (baseline,)),), beside=())
    return replace(row, rounds=arguments.rounds or row.rounds)


def record_of(row: Row, programs: Programs) -> Path:
    return programs.out / f"{row.name}.json"


def run(rows: list[Row], arguments: argparse.Namespace, programs: Programs) -> Measured:
    _, most_descriptors = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_descriptors, most_descriptors))
    cpus = sorted(os.sched_getaffinity(0))[:2]
    measured = []
    for standard in rows:
        row, start = adjust(standard, arguments), time.monotonic()
        print(f"{row.name} ...", end=" ", file=sys.stderr, flush=True)
        result = measure(row, programs, cpus)
        print(f"{time.monotonic() - start:.0f} s", file=sys.stderr)
        if replace(row, rounds=standard.rounds) == standard and row.rounds >= standard.rounds:
            record_of(row, programs).write_text(json.dumps(asdict(result)))
        measured.append((row, result))
    return measured


def recall(rows: list[Row], programs: Programs) -> Measured:
    """The last full measurement of each row. A trial run never takes its place."""
    missing = [row.name for row in rows if not record_of(row, programs).exists()]
    if missing:
        raise Failure(f"not measured in full yet: {' '.join(missing)}")
    return [(row, Result(**json.loads(record_of(row, programs).read_text()))) for row in rows]


def main() -> int:
    arguments = parse_arguments()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # unwinding ends the servers
    rows = all_rows(SMOKE_MILLION if arguments.smoke else MILLION)
    rows = [row for row in rows if row.name in arguments.rows or not arguments.rows]
    try:
        programs = Programs(arguments.build)
        if arguments.publish:
            publish(arguments.publish, recall(rows, programs), programs)
        else:
            print(report(run(rows, arguments, programs)))
    except (Absent, Failure, OSError) as problem:
        print(f"bench: {problem}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
