"""Draws the sizes of tables as a chart, in SVG."""

from collections.abc import Iterator, Mapping
from statistics import geometric_mean
from xml.sax.saxutils import escape

Sizes = Mapping[str, Mapping[str, int]]

OURS, RIVAL, BASE = "colfold", "Vortex compact", "Parquet"
BLUE, GREY, INK = "#1f6fb2", "#c9ced4", "#24292f"
# Where bars start, the length of one that equals Parquet, and the height of a table's row.
LEFT, UNIT, ROW = 170, 440, 17
TOP = 46


def _text(x: float, y: float, words: str, anchor: str = "start", weight: str = "normal") -> str:
    place = f'x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}" font-weight="{weight}"'
    return f"<text {place}>{escape(words)}</text>"


def _bar(x: float, y: float, width: float, colour: str) -> str:
    return f'<rect x="{x:.0f}" y="{y:.0f}" width="{width:.1f}" height="{ROW - 4}" fill="{colour}"/>'


def _row(place: int, name: str, ours: float, rival: float, weight: str) -> Iterator[str]:
    top = TOP + ROW * place
    yield _text(LEFT - 8, top + 11, name, "end", weight)
    # The shorter bar is drawn last, so that both show. One that passes the edge is cut there.
    for share, colour in sorted([(ours, BLUE), (rival, GREY)], reverse=True):
        yield _bar(LEFT, top, UNIT * min(share, 1.1), colour)
    yield _text(LEFT + 1.2 * UNIT, top + 11, f"{ours:.2f}", "end", weight)


def render(sizes: Sizes) -> str:
    """Each table's size as a share of Parquet's, the smallest first, and then their mean."""
    shares = sorted((of[OURS] / of[BASE], of[RIVAL] / of[BASE], name) for name, of in sizes.items())
    means = geometric_mean(row[0] for row in shares), geometric_mean(row[1] for row in shares)
    width, bottom = LEFT + 1.2 * UNIT + 12, TOP + ROW * (len(shares) + 1)
    box = f'width="{width:.0f}" height="{bottom + 8}" role="img"'
    font = f'font-family="sans-serif" font-size="12" fill="{INK}"'
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" {box} {font}>',
        "<title>File size as a share of Parquet with zstd</title>",
        '<rect width="100%" height="100%" fill="white"/>',
        _text(LEFT, 16, "File size as a share of Parquet with zstd", weight="bold"),
        _bar(LEFT, 25, ROW - 4, BLUE),
        _text(LEFT + ROW, 36, OURS),
        _bar(LEFT + 80, 25, ROW - 4, GREY),
        _text(LEFT + 80 + ROW, 36, RIVAL),
        _text(LEFT + UNIT, 36, f"{BASE} = 1", "middle"),
    ]
    for place, (ours, rival, name) in enumerate(shares):
        parts += _row(place, name, ours, rival, "normal")
    parts += _row(len(shares), "geometric mean", means[0], means[1], "bold")
    parts += [f'<path d="M{LEFT + UNIT} {TOP - 5}V{bottom}" stroke="{INK}"/>', "</svg>"]
    return "\n".join(parts) + "\n"
