"""`auto` beside `off` and the forced scans, in every cell of the grid."""

import math
import os
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from harness import Bench, connect, milliseconds, own_server, print_table, progress
from plan_grid import ALL, JIT, LOG_NORMAL, Cell, cells, scenes
from psycopg.errors import QueryCanceled

FACTOR, SLACK = 1.5, 0.001
GOAL = f"≤ {FACTOR}× + {SLACK * 1000:.0f} ms"
SECOND_CHANCES = 5
SHORTEST_TIMING = 0.005

# From a setting of cascade_sample.scan and a time limit, if any, to seconds.
Timer = Callable[[str, float | None], float]


@dataclass
class Result:
    name: str
    seconds: dict[str, float]  # by setting; infinite if it was stopped for being slower than `off`
    slack: float = SLACK

    @property
    def best(self) -> str:
        return min(("off", "sweep", "probe"), key=self.seconds.__getitem__)

    def excess(self, baseline: str) -> float:
        """The ratio after the slack, without which the shortest queries would be the worst."""
        return (self.seconds["auto"] - self.slack) / self.seconds[baseline]

    @property
    def met(self) -> bool:
        return self.excess("off") <= FACTOR

    def record(self, bench: Bench, work: str, baseline: str = "off", judged: bool = True) -> None:
        ours, theirs = self.seconds["auto"], self.seconds[baseline]
        bench.record(
            f"Plan choice, {work}",
            milliseconds(ours),
            f"{baseline}: {milliseconds(theirs)}",
            f"{ours / theirs:.2f}×",
            GOAL if judged else "",
            self.met or not judged,
        )


def timed(bench: Bench, cell: Cell, shortest: float, scan: str, limit: float | None) -> float:
    """A draw's time varies by chance, so a short query gets the mean of several."""
    with cell.statement(bench.run, scan) as statement:
        if limit:
            statement = f"SET LOCAL statement_timeout = {math.ceil(limit * 1000)}; {statement}"
        runs, start = 0, time.perf_counter()
        try:
            while runs == 0 or time.perf_counter() - start < shortest:
                bench.run(statement)
                runs += 1
            elapsed = time.perf_counter() - start
            # A timeout that comes as its statement ends cancels the next one.
            bench.run("SELECT")
        except QueryCanceled:
            return math.inf
        return elapsed / runs


def measure(bench: Bench, name: str, timer: Timer, slack: float = SLACK) -> Result:
    result = Result(name, {scan: timer(scan, None) for scan in ("off", "auto")}, slack)
    seconds = result.seconds

    def again(scan: str) -> None:
        seconds[scan] = min(seconds[scan], timer(scan, None))

    if bench.shrink == 1:
        # The first run may have paid for hint bits and dead entries, which would flatter `auto`.
        if seconds["auto"] > seconds["off"] / 2:
            again("off")
        for _ in range(SECOND_CHANCES):
            if result.met:
                break
            again("auto")
            again("off")
    for scan in ("sweep", "probe"):
        seconds[scan] = timer(scan, seconds["off"] + 0.01)
    if bench.shrink == 1 and result.excess(result.best) > 2:
        again("auto")
    return result


def compiles(bench: Bench, cell: Cell) -> bool:
    with cell.statement(bench.run, "off") as statement:
        return "JIT" in bench.value(f"EXPLAIN (FORMAT JSON) {statement}")[0]


def grid(bench: Bench, rows: int) -> Iterator[Result]:
    for scene in scenes(rows):
        progress(f"  {scene.name}: {len(scene.cells)} cells")
        for change in scene.changes:
            bench.run(change)
        bench.run(
            """SELECT count(pg_prewarm(oid)) FROM pg_class
               WHERE relnamespace = 'public'::regnamespace AND relkind IN ('r', 'i')"""
        )
        summing = bench.race({"sum": "SELECT sum(uniform) FROM t"}, 1, quietly=True).best("sum")
        for cell in scene.cells:
            timer = partial(timed, bench, cell, SHORTEST_TIMING / bench.shrink)
            slack = SLACK + (summing / 10 if cell.has_a_misestimated_join else 0)
            result = measure(bench, f"{scene.name}: {cell}", timer, slack)
            if cell.mode == JIT:
                jit = "JIT" if compiles(bench, cell) else "JIT on but unused"
                result.record(bench, f"{scene.name}, {jit}")
            yield result
    bench.run("DROP TABLE t, batches")


def evict(file: Path) -> None:
    """Drops a relation's segments from the kernel's cache, which keeps any dirty page."""
    for segment in (file, *file.parent.glob(f"{file.name}.*")):
        with segment.open("rb") as opened:
            os.fsync(opened)
            os.posix_fadvise(opened.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def cold_cache(bench: Bench, rows: int) -> Iterator[Result]:
    progress("  a cold cache")
    with own_server("plan-choice") as (directory, restart):
        with connect(directory) as connection:
            own = Bench(bench.shrink, connection)
            for statement in (
                "CREATE EXTENSION cascade_sample",
                f"""CREATE TABLE t WITH (autovacuum_enabled = off) AS
                    SELECT id, {LOG_NORMAL} AS w, lpad(id::text, 156, 'x') AS body
                    FROM generate_series(1, {rows}::bigint) AS id""",
                "CREATE INDEX by_weight ON t (w)",
                "VACUUM (FREEZE, ANALYZE) t",
                "CHECKPOINT",
            ):
                own.run(statement)
            files = [own.value(f"SELECT pg_relation_filepath('{r}')") for r in ("t", "by_weight")]

        def cold(cell: Cell, scan: str, limit: float | None) -> float:
            restart()
            for file in files:
                evict(directory / "data" / file)
            with connect(directory) as connection:
                own = Bench(bench.shrink, connection)
                own.run("SELECT weighted_choice(1, 1)")  # loads the library
                return timed(own, cell, 0, scan, limit)

        for cell in cells([ALL], ["w"], (50, 300) if bench.shrink == 1 else (300,)):
            result = measure(bench, f"a cold cache: {cell}", partial(cold, cell))
            result.record(bench, f"a cold cache, k = {cell.k}")
            yield result


def report(bench: Bench, results: list[Result]) -> None:
    misses = [result for result in results if not result.met]
    worst = max(results, key=lambda result: result.excess("off"))
    furthest = max(results, key=lambda result: result.excess(result.best))
    bench.record(
        f"Plan choice, {len(results)} cells", "", "", f"{len(misses)} miss", "none", not misses
    )
    worst.record(bench, "the worst cell")
    furthest.record(bench, "the worst beside a forced plan", furthest.best, judged=False)

    scans = ("auto", "off", "sweep", "probe")
    shown = [("worst", worst), ("worst beside a forced plan", furthest)]
    print_table(
        ["Plan choice", *scans, "Cell"],
        [
            [why, *(cell_time(result.seconds[scan]) for scan in scans), result.name]
            for why, result in shown + [("MISSED", miss) for miss in misses]
        ],
    )


def cell_time(seconds: float) -> str:
    return milliseconds(seconds) if math.isfinite(seconds) else "over off"


def plan_choice(bench: Bench) -> None:
    rows = bench.scaled(2_000_000)
    with bench.settings(maintenance_work_mem="'1GB'"):
        report(bench, [*grid(bench, rows), *cold_cache(bench, rows)])
