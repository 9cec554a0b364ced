"""Run a row's contestants in short, shuffled, paired rounds, and judge the result."""

import random
import statistics
from contextlib import ExitStack
from dataclasses import dataclass, field

from .contestants import Arena, Sample
from .errors import Absent
from .programs import Programs
from .rows.row import Cap, Ratio, Row


@dataclass
class Result:
    """What a row measured, by contestant. Samples with the same index are of the same round."""

    samples: dict[str, list[Sample]] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)

    def values(self, name: str, figure: str = "cost") -> list[float]:
        return [sample[figure] for sample in self.samples[name]]

    def median(self, name: str, figure: str = "cost") -> float:
        return statistics.median(self.values(name, figure))

    def ratio(self, subject: str, rival: str) -> "Spread":
        pairs = zip(self.values(subject), self.values(rival))
        return spread_of([ours / theirs for ours, theirs in pairs])


@dataclass(frozen=True)
class Spread:
    """The quartiles of a figure."""

    low: float
    median: float
    high: float


@dataclass(frozen=True)
class Verdict:
    """How the subject did against one target."""

    target: Ratio | Cap
    against: str
    spread: Spread | None  # None if it was skipped

    @property
    def holds(self) -> bool:
        return self.spread is not None and self.spread.median <= self.target.limit


def spread_of(values: list[float]) -> Spread:
    if len(values) == 1:
        return Spread(values[0], values[0], values[0])
    return Spread(*statistics.quantiles(values, method="inclusive"))


def measure(row: Row, programs: Programs, cpus: list[int]) -> Result:
    result, contestants = Result(), row.contestants()
    restarts = min(row.restarts, row.rounds)
    for restart in range(restarts):
        with ExitStack() as cleanup:
            arena = Arena(programs, cpus, cleanup)
            samplers = {}
            for contestant in random.sample(contestants, len(contestants)):
                try:
                    if contestant.cpus > len(cpus):
                        raise Absent(f"needs {contestant.cpus} CPUs")
                    samplers[contestant.name] = contestant.start(arena)
                except Absent as reason:
                    result.skipped[contestant.name] = str(reason)
            for _ in range(restart, row.rounds, restarts):
                for name in random.sample(list(samplers), len(samplers)):
                    try:
                        sample = samplers[name](row.seconds)
                        result.samples.setdefault(name, []).append(sample)
                    except Absent as reason:
                        result.skipped[name] = str(reason)
    for name in result.skipped:
        result.samples.pop(name, None)
    return result


def judge_target(subject: str, target: Ratio | Cap, result: Result) -> Verdict:
    measured = subject in result.samples
    if isinstance(target, Cap):
        spread = spread_of(result.values(subject, target.figure)) if measured else None
        return Verdict(target, target.meaning, spread)
    rivals = [rival.name for rival in target.rivals if rival.name in result.samples]
    if not measured or not rivals:
        return Verdict(target, target.rivals[0].name, None)
    # The best rival is found by pairs too, since plain medians drift with the machine's speed.
    best = max(rivals, key=lambda rival: result.ratio(subject, rival).median)
    return Verdict(target, best, result.ratio(subject, best))


def judge(row: Row, result: Result) -> list[Verdict]:
    return [judge_target(row.subject.name, target, result) for target in row.targets]
