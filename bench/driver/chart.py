"""Draw faden's cost against each peer's, as an SVG bar chart."""

from html import escape

from .report import Measured
from .rounds import Spread, Verdict, judge
from .rows.row import NO_TARGET, Ratio

WIDTH, TOP, LINE = 900, 78, 24
WORK_X, PEER_X, BARS_X = 16, 330, 500
UNIT, LONGEST = 170, 2.0  # pixels for a ratio of 1; longer bars are cut off
HEADLINES = """switch spawn message skynet echo echo-single http http-file https https-handshake http2
    http2-streams gateway fetch hiredis kv-get""".split()
HOLDS, MISSES, INK, FAINT = "#2f7fc1", "#d9822b", "#1f2328", "#656d76"


def text(x: float, y: float, words: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{escape(words)}</text>'


def stroke(x1: float, y1: float, x2: float, y2: float, colour: str, width: int = 1) -> str:
    return (
        f'<path d="M{x1:.1f} {y1:.1f}L{x2:.1f} {y2:.1f}" stroke="{colour}" stroke-width="{width}"/>'
    )


def place(ratio: float) -> float:
    return BARS_X + UNIT * min(ratio, LONGEST)


def bar(y: int, title: str, verdict: Verdict, spread: Spread) -> list[str]:
    limit = place(verdict.target.limit)
    return [
        text(WORK_X, y + 4, title),
        text(PEER_X, y + 4, verdict.against, f'fill="{FAINT}"'),
        stroke(BARS_X, y, place(spread.median), y, HOLDS if verdict.holds else MISSES, 14),
        stroke(place(spread.low), y, place(spread.high), y, INK),
        stroke(limit, y - 10, limit, y + 10, INK, 2),
        text(WIDTH - 14, y + 4, f"{spread.median:.2f}", 'text-anchor="end"'),
    ]


def chart(measured: Measured) -> str:
    bars = [
        (row.title, verdict, verdict.spread)
        for row, result in measured
        if row.name in HEADLINES
        for verdict in judge(row, result)
        if verdict.spread
        and isinstance(verdict.target, Ratio)
        and verdict.target.limit != NO_TARGET
        and not verdict.against.startswith("faden")
    ]
    bottom = TOP + LINE * len(bars) - 8
    height = bottom + 30
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}"'
        f' viewBox="0 0 {WIDTH} {height}" font-family="sans-serif" font-size="12" fill="{INK}">',
        '<rect width="100%" height="100%" fill="#fff"/>',
        text(WORK_X, 26, "faden's cost, with the peer's as 1: less is better", 'font-size="17"'),
        text(
            WORK_X,
            48,
            "Time per operation, or server CPU per request. The tick is the target, and an orange"
            " bar misses it. The thin line spans the quartiles.",
            f'fill="{FAINT}"',
        ),
    ]
    for ratio in (0, 0.5, 1, 1.5, 2):
        x = place(ratio)
        parts.append(stroke(x, TOP - 14, x, bottom, FAINT if ratio == 1 else "#d8dee4"))
        parts.append(text(x, bottom + 16, f"{ratio:g}", f'text-anchor="middle" fill="{FAINT}"'))
    for index, (title, verdict, spread) in enumerate(bars):
        parts += bar(TOP + LINE * index, title, verdict, spread)
    return "\n".join([*parts, "</svg>", ""])
