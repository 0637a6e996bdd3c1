"""Timing contenders against each other, and reporting the ratios."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import psycopg

Contender = str | Callable[[], object]  # a query, or anything else to time

SERVER = Path(__file__).resolve().parents[1] / "scripts/lib/server"

# A ratio near 1 takes many rounds to tell from the noise.
CLOSE_RACE = 11


def progress(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Prints Markdown that also lines up in a terminal."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    print()
    for row in (header, ["-" * width for width in widths], *rows):
        print("| " + " | ".join(map(str.ljust, row, widths)) + " |", flush=True)


def milliseconds(seconds: float) -> str:
    return f"{seconds * 1000:,.{2 if seconds < 0.01 else 0}f} ms"


@dataclass
class Times:
    """Each contender's seconds, round by round."""

    rounds: dict[str, list[float]]

    def best(self, name: str) -> float:
        return min(self.rounds[name])

    def row(self) -> list[str]:
        return [milliseconds(self.best(name)) for name in self.rounds]

    def typical_ratio(self, name: str, baseline: str) -> float:
        """On a shared machine one lucky round can decide the best time, but not this."""
        pairs = zip(self.rounds[name], self.rounds[baseline], strict=True)
        return statistics.median(ours / theirs for ours, theirs in pairs)


def connect(server: Path | None = None) -> psycopg.Connection[Any]:
    return psycopg.connect(
        host=str(server) if server else None, autocommit=True, prepare_threshold=None
    )


def repeated(connection: Any, query: str, count: int) -> Contender:
    return lambda: [connection.execute(query) for _ in range(count)]


@contextmanager
def own_server(name: str) -> Iterator[tuple[Path, Callable[[], None]]]:
    """Its directory, and a way to restart it, which alone empties the buffer pool."""
    directory = Path(os.environ["CASCADE_WORKSPACE"]) / name
    start = [str(SERVER), "start", str(directory), "shared_buffers=1GB", "jit=off"]
    stop = [str(SERVER), "stop", str(directory)]

    def restart() -> None:
        subprocess.run(stop, check=True)
        subprocess.run(start, check=True)

    subprocess.run(start, check=True)
    try:
        yield directory, restart
    finally:
        subprocess.run(stop, check=True)


def aiming(aim: str, reached: bool) -> str:
    return f" (aim {aim}{'' if reached else ', not reached'})"


@dataclass
class Bench:
    shrink: int  # every size is divided by this
    connection: psycopg.Connection[Any] = field(default_factory=connect)
    targets: list[list[str]] = field(default_factory=list)

    def scaled(self, size: int) -> int:
        return max(size // self.shrink, 1)

    @property
    def rows(self) -> int:
        return self.scaled(10_000_000)

    def run(self, query: str) -> psycopg.Cursor[Any]:
        return self.connection.execute(query.encode())

    def value(self, query: str) -> Any:
        return self.run(query).fetchall()[0][0]

    def plan(self, query: str) -> Any:
        return self.value(f"EXPLAIN (ANALYZE, BUFFERS, TIMING off, FORMAT JSON) {query}")[0]["Plan"]

    @contextmanager
    def settings(self, **values: object) -> Iterator[None]:
        """The setting called scan is ours."""
        names = {name: "cascade_sample.scan" if name == "scan" else name for name in values}
        self.run(";".join(f"SET {names[name]} = {value}" for name, value in values.items()))
        yield
        self.run(";".join(f"RESET {name}" for name in names.values()))

    @contextmanager
    def table(self, columns: str, rows: int | None = None, name: str = "t") -> Iterator[None]:
        """A frozen, cached table of a bigint id and these columns."""
        rows = rows or self.rows
        progress(f"loading {rows:,} rows: {columns}")
        self.run(
            f"""SELECT setseed(0);
                CREATE UNLOGGED TABLE {name} AS SELECT id, {columns}
                FROM (SELECT generate_series(1, {rows}::bigint) AS id) AS ids"""
        )
        self.run(f"VACUUM (FREEZE, ANALYZE) {name}")
        self.run(f"SELECT pg_prewarm('{name}')")
        yield
        self.run(f"DROP TABLE {name}")

    def race(
        self, contenders: Mapping[str, Contender], rounds: int = 3, quietly: bool = False
    ) -> Times:
        """The contenders take turns, so that all meet the same noise."""
        times = Times({name: [] for name in contenders})
        rounds = rounds if self.shrink == 1 else 1
        for turn in range(rounds):
            if not quietly:
                progress(f"  round {turn + 1} of {rounds}: {', '.join(contenders)}")
            for name, contender in contenders.items():
                start = time.perf_counter()
                if isinstance(contender, str):
                    self.run(contender)
                else:
                    contender()
                times.rounds[name].append(time.perf_counter() - start)
        return times

    def record(self, work: str, ours: str, beside: str, result: str, goal: str, met: bool) -> None:
        self.targets.append([work, ours, beside, result, goal + ("" if met else " MISSED")])
        progress("  " + " | ".join(self.targets[-1]))

    def ratio(
        self,
        work: str,
        times: Times,
        ours: str,
        baseline: str,
        limit: float | None,
        aim: float | None = None,
    ) -> None:
        ratio = times.best(ours) / times.best(baseline)
        goal = f"≤ {limit:.2f}×" if limit else ""
        if aim:
            goal += aiming(f"{aim:.2f}×", ratio <= aim)
        self.record(
            work,
            milliseconds(times.best(ours)),
            f"{baseline}: {milliseconds(times.best(baseline))}",
            f"{ratio:.2f}× ({times.typical_ratio(ours, baseline):.2f}×)",
            goal.strip(),
            limit is None or ratio <= limit,
        )

    def speedup(
        self,
        work: str,
        query: str,
        name: str,
        baseline: Contender,
        must: int,
        aim: int | None = None,
    ) -> None:
        """A draw's time varies by chance, so a round is the mean of many."""
        repeats = 50 if self.shrink == 1 else 2
        times = self.race({name: baseline, "ours": repeated(self.connection, query, repeats)}, 5)
        ours, theirs = times.best("ours") / repeats, times.best(name)
        factor = theirs / ours
        self.record(
            work,
            f"{ours * 1000:.2f} ms",
            f"{name}: {milliseconds(theirs)}",
            f"{factor:,.0f} times faster",
            f"≥ {must:,}" + (aiming(f"{aim:,}", factor >= aim) if aim else ""),
            factor >= must,
        )
