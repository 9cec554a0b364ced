"""Turn results into tables, which read well both on a terminal and as Markdown."""

from .rounds import Result, Verdict, judge
from .rows.row import NO_TARGET, Cap, Row

Measured = list[tuple[Row, Result]]


def three_digits(value: float) -> str:
    return f"{value:,.{0 if value >= 100 else 1 if value >= 10 else 2}f}"


def duration(nanoseconds: float) -> str:
    for unit, size in (("ms", 1e6), ("µs", 1e3)):
        if nanoseconds >= size:
            return f"{three_digits(nanoseconds / size)} {unit}"
    return f"{three_digits(nanoseconds)} ns"


def amount(value: float, unit: str) -> str:
    if unit == "time":
        return duration(value)
    return f"{value / 2**20:,.1f} MiB" if value >= 2**20 else f"{value:,.0f} B"


def table(heading: list[str], lines: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(heading, *lines)]
    rule = ["-" * width for width in widths]
    return "\n".join(
        "| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in (heading, rule, *lines)
    )


def verdict_cells(row: Row, result: Result, verdict: Verdict) -> list[str]:
    target, spread = verdict.target, verdict.spread
    limit = amount(target.limit, target.unit) if isinstance(target, Cap) else f"{target.limit:.2f}"
    if spread is None:
        return ["", verdict.against, "", limit, "skipped"]
    holds = "yes" if verdict.holds else "**no**"
    if target.limit == NO_TARGET:
        limit = holds = ""
    if isinstance(target, Cap):
        return [amount(spread.median, target.unit), verdict.against, "", limit, holds]
    return [
        amount(result.median(row.subject.name), row.unit),
        f"{verdict.against}: {amount(result.median(verdict.against), row.unit)}",
        f"{spread.median:.3f} ({spread.low:.2f}–{spread.high:.2f})",
        limit,
        holds,
    ]


def targets_table(measured: Measured) -> str:
    lines = [
        [f"`{row.name}`", row.title, *verdict_cells(row, result, verdict)]
        for row, result in measured
        for verdict in judge(row, result)
    ]
    heading = ["Row", "Work", "faden", "Against", "Ratio (quartiles)", "At most", "Holds"]
    return table(heading, lines) if lines else ""


def server_cells(row: Row, result: Result, name: str) -> list[str]:
    compared = name != row.subject.name and row.subject.name in result.samples
    return [
        f"`{row.name}`",
        name,
        duration(result.median(name)),
        f"{result.ratio(row.subject.name, name).median:.3f}" if compared else "",
        f"{round(result.median(name, 'rate'), -2):,.0f}",
        duration(result.median(name, "p99")),
    ]


def servers_table(measured: Measured) -> str:
    lines = [
        server_cells(row, result, name)
        for row, result in measured
        for name in sorted(result.samples, key=result.median)
        if "rate" in result.samples[name][0]
    ]
    heading = ["Row", "Server", "CPU per request", "faden's ratio", "Requests/s", "99th percentile"]
    return table(heading, lines) if lines else ""


def skips(measured: Measured) -> str:
    reasons = {(name, why) for _, result in measured for name, why in result.skipped.items()}
    return "\n".join(f"- Skipped {name}: {why}" for name, why in sorted(reasons))


def report(measured: Measured) -> str:
    parts = (targets_table(measured), servers_table(measured), skips(measured))
    return "\n\n".join(part for part in parts if part)


def summary(measured: Measured) -> str:
    """For the manual: every target, but every server only in the two main rows."""
    main = [(row, result) for row, result in measured if row.name in ("echo", "http")]
    parts = (targets_table(measured), servers_table(main), skips(measured))
    return "\n\n".join(part for part in parts if part)
