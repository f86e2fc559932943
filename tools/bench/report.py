"""The results as Markdown: the targets first, then every measurement."""

import platform
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from statistics import geometric_mean

import colfold

from .aggregates import Answered
from .files import ARCHIVE, PRESORTED, PROFILES, THREADS
from .scaling import Scale
from .timing import Case

DEFAULT, FAST = PROFILES
FASTEST = "the fastest peer"
# Whether a table is a real one: the corpus comes first.
SETS = (False, True)

METHOD = """\
Every engine runs in one process, on the same threads, with a warm page cache. They take
turns, equally often, and each one's best time counts. Answers are checked against DuckDB's,
and scans against the table that was written. Parquet uses zstd at level 3.

colfold opens its file and verifies checksums in every run, and syncs what it writes. The
peers don't sync, pyarrow and Vortex map their files, and DuckDB keeps its database open and
Parquet's footer cached. Scans end in the table's original Arrow types. "Key 2" is the second
column of the default profile's sort key; the fast profile gets the same queries.
"""


@dataclass
class Results:
    real: set[str]
    sizes: dict[str, dict[str, int]] = field(default_factory=dict)
    writes: list[Case] = field(default_factory=list)
    scans: list[Case] = field(default_factory=list)
    takes: list[Case] = field(default_factory=list)
    queries: list[Answered] = field(default_factory=list)
    scales: list[Scale] = field(default_factory=list)
    fill_speed: float = 0.0


def render(results: Results) -> str:
    packages = ["pyarrow", "polars", "duckdb", "vortex-data"]
    versions = ", ".join(f"{name} {version(name)}" for name in packages)
    setup = f"{_processor()}, {THREADS} threads. colfold {colfold.__version__}, {versions}."
    parts = [f"# Benchmark\n\n{setup}\n\n{METHOD}"]
    sections = {
        "Speed targets": _speed_targets(results),
        "Size targets": _size_targets(results),
        "Sizes, kB": _sizes(results.sizes),
        "Write, ms": _times(results.writes),
        "Full scan, ms": _times(results.scans),
        "Scan speed beside filling fresh memory": _scan_speed(results),
        "Take, ms": _times(results.takes),
        "Whole-column aggregates, ms": _queries(results.queries, "whole"),
        "Filtered and grouped aggregates, ms": _queries(results.queries, "query"),
        "Time per row of lineitem, ns": _scaling(results.scales),
        "Memory of a streaming scan of lineitem, MB": _memory(results.scales),
    }
    parts += [f"## {title}\n\n{body}" for title, body in sections.items() if body]
    return "\n".join(parts)


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text(encoding="utf-8").splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.machine())


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    body = [[cell.replace("|", "\\|") for cell in row] for row in rows]
    lines = [header, ["---"] * len(header), *body]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines) if body else ""


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}".rstrip(".")


def _verdict(met: bool) -> str:
    return "met" if met else "**missed**"


def _speedup(case: Case, profile: str, peer: str) -> float:
    peers = [seconds for who, seconds in case.seconds.items() if not who.startswith(DEFAULT)]
    return (min(peers) if peer == FASTEST else case.seconds[peer]) / case.seconds[profile]


def _speed_targets(results: Results) -> str:
    def asked(kind: str) -> list[Case]:
        # Files written for one query are not what the profiles give by default.
        chosen = (each for each in results.queries if not each.query.sort_by)
        return [each.case for each in chosen if each.query.kind == kind]

    def apart(cases: list[Case]) -> list[list[Case]]:
        return [[case for case in cases if (case.table in results.real) == real] for real in SETS]

    scans, takes, writes = map(apart, [results.scans, results.takes, results.writes])
    queries, transfers = asked("query"), results.scans + results.writes
    tpch = [case for case in queries if case.name.startswith("TPC-H")]
    everything = queries + transfers + results.takes
    # Each has the least geometric mean, and then the least worst case.
    targets = [
        ("whole-column aggregates", asked("whole"), DEFAULT, "DuckDB", 10, 0),
        ("filtered and grouped", queries, DEFAULT, "DuckDB", 4, 0.8),
        ("filtered and grouped", queries, DEFAULT, "DuckDB Parquet", 3, 0),
        ("TPC-H Q1 and Q6", tpch, DEFAULT, "DuckDB", 1, 1),
        ("corpus, scan", scans[0], DEFAULT, FASTEST, 1.5, 0),
        ("real tables, scan", scans[1], DEFAULT, FASTEST, 1.2, 0.5),
        ("corpus, take", takes[0], DEFAULT, "Vortex compact", 1, 0),
        ("real tables, take", takes[1], DEFAULT, "Vortex compact", 2.5, 0),
        ("corpus, write", writes[0], DEFAULT, "Vortex compact", 1.3, 0),
        ("real tables, write", writes[1], DEFAULT, "Vortex compact", 1, 0),
        ("filtered and grouped", queries, FAST, "DuckDB", 2, 0),
        ("all tables, scan", results.scans, FAST, FASTEST, 1.5, 0),
        ("all tables, write", results.writes, FAST, "Parquet", 1, 0),
        ("everything", everything, FAST, DEFAULT, 1, 1),
        ("all tables, scan", results.scans, ARCHIVE, DEFAULT, 0.1, 0.1),
        ("all tables, write", results.writes, ARCHIVE, DEFAULT, 0.1, 0.1),
    ]
    rows = []
    for work, cases, profile, peer, target, floor in targets:
        if ratios := [_speedup(case, profile, peer) for case in cases]:
            mean, worst = geometric_mean(ratios), cases[ratios.index(min(ratios))]
            where = worst.table if work.endswith(worst.name) else f"{worst.table}: {worst.name}"
            wanted = f"{target:.2g}" + (f", none under {floor:.2g}" if floor else "")
            figures = wanted, _figure(mean), f"{_figure(min(ratios))} ({where})"
            met = mean >= target and min(ratios) >= floor
            rows.append([work, profile, peer, *figures, _verdict(met)])
    header = ["work", "profile", "times as fast as", "target", "geometric mean", "worst", ""]
    return _table(header, rows)


def _size_targets(results: Results) -> str:
    every = results.sizes
    corpus, real = ({n: of for n, of in every.items() if (n in results.real) == r} for r in SETS)
    peers = [kind for kind in next(iter(every.values()), {}) if not kind.startswith(DEFAULT)]
    unsorted = [kind for kind in peers if kind not in PRESORTED]
    targets = [
        ("corpus", corpus, DEFAULT, "Parquet", ["Parquet"], "mean", 0.38),
        ("corpus", corpus, ARCHIVE, "Parquet", ["Parquet"], "mean", 0.36),
        ("corpus", corpus, FAST, "Parquet", ["Parquet"], "mean", 0.75),
        ("real", real, DEFAULT, "Parquet", ["Parquet"], "mean", 0.47),
        ("real", real, ARCHIVE, "Parquet", ["Parquet"], "mean", 0.43),
        ("all", every, DEFAULT, "the smallest peer", peers, "worst", 1),
        ("all", every, "colfold keep-order", "the smallest unsorted peer", unsorted, "worst", 1.01),
        ("all", every, FAST, "Parquet Snappy", ["Parquet Snappy"], "worst", 1),
    ]
    rows = []
    for tables, sizes, kind, label, others, judged, target in targets:
        ratios = {name: of[kind] / min(of[other] for other in others) for name, of in sizes.items()}
        if ratios:
            mean, worst = geometric_mean(ratios.values()), max(ratios, key=ratios.__getitem__)
            met = (mean if judged == "mean" else ratios[worst]) <= target
            figures = f"{judged} {target}", f"{mean:.3f}", f"{ratios[worst]:.3f} ({worst})"
            rows.append([tables, kind, label, *figures, _verdict(met)])
    header = ["tables", "file", "as a share of", "target", "geometric mean", "worst", ""]
    return _table(header, rows)


def _sizes(sizes: dict[str, dict[str, int]]) -> str:
    kinds = list(next(iter(sizes.values()), {}))
    rows = ([name, *(_figure(of[kind] / 1e3) for kind in kinds)] for name, of in sizes.items())
    return _table(["table", *kinds], rows)


def _engines(cases: Iterable[Case]) -> list[str]:
    return list(dict.fromkeys(who for case in cases for who in case.seconds))


def _milliseconds(case: Case, engines: list[str]) -> Iterator[str]:
    return (_figure(case.seconds[who] * 1e3) if who in case.seconds else "" for who in engines)


def _times(cases: list[Case]) -> str:
    engines = _engines(cases)
    return _table(["table", *engines], ([c.table, *_milliseconds(c, engines)] for c in cases))


def _queries(answered: list[Answered], kind: str) -> str:
    chosen = [each for each in answered if each.query.kind == kind]
    engines = _engines(each.case for each in chosen)
    rows = (
        [each.case.table, each.case.name, *_milliseconds(each.case, engines), _brief(each)]
        for each in chosen
    )
    return _table(["table", "query", *engines, "SQL"], rows)


def _brief(answered: Answered) -> str:
    query = answered.query
    if query.name.startswith("TPC-H"):
        return ""
    where = f" WHERE {query.where}" if query.where else ""
    groups = f" GROUP BY {', '.join(query.group_by)}" if query.group_by else ""
    return f"`{', '.join(query.aggregates)}{where}{groups}`"


def _scan_speed(results: Results) -> str:
    def cell(case: Case, profile: str) -> str:
        speed = case.arrow_bytes / case.seconds[profile]
        return f"{speed / 1e9:.2f} GB/s, {speed / results.fill_speed:.0%}"

    rows = ([case.table, *(cell(case, kind) for kind in PROFILES)] for case in results.scans)
    note = (
        f"This machine fills fresh memory at {results.fill_speed / 1e9:.2f} GB/s. A scan can"
        " pass 100% where the allocator hands back memory that an earlier one freed.\n\n"
    )
    return note + _table(["table", *PROFILES], rows) if results.scans else ""


def _scaling(scales: list[Scale]) -> str:
    if not scales:
        return ""
    small, large = scales[0], scales[-1]
    rows = []
    for before, after in zip(small.cases, large.cases, strict=True):
        for kind in PROFILES:
            low, high = before.seconds[kind] / small.rows, after.seconds[kind] / large.rows
            figures = _figure(low * 1e9), _figure(high * 1e9), f"{high / low - 1:+.0%}"
            rows.append([before.name, kind, *figures, _verdict(high <= 1.3 * low)])
    sizes = f"scale {small.scale}", f"scale {large.scale}"
    return _table(["work", "profile", *sizes, "growth", "at most +30%"], rows)


def _memory(scales: list[Scale]) -> str:
    rows = (
        [kind, str(each.scale), _figure(each.file_bytes[kind] / 1e6), _figure(memory / 1e6)]
        for kind in PROFILES
        for each in scales
        if (memory := each.scan_memory.get(kind)) is not None
    )
    return _table(["profile", "scale", "file", "peak memory added"], rows)
