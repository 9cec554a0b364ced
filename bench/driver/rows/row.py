"""What a row is made of."""

from dataclasses import dataclass, replace

from ..contestants import Load, Server, Timed

NO_TARGET = float("inf")  # the limit of a ratio that is only published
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
    unit: str = "time"  # of the cost, or "bytes"

    def contestants(self) -> list[Timed]:
        ratios = [target for target in self.targets if isinstance(target, Ratio)]
        rivals = [rival for ratio in ratios for rival in ratio.rivals]
        return [self.subject, *rivals, *self.beside]


def within(limit: float, *rivals: Timed) -> Ratio:
    return Ratio(limit, rivals)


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
