"""The sweep and the probes, beside sum() with the same filter and workers."""

import re
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from harness import CLOSE_RACE, Bench, connect, own_server, print_table, repeated
from plan_grid import LOG_NORMAL
from psycopg.errors import QueryCanceled
from queries import HEAVY_TAILED, SUM, UNIFORM, idiom, sample


def under(bench: Bench, scan: str, query: str) -> Callable[[], object]:
    return lambda: bench.run(f"SET LOCAL cascade_sample.scan = {scan}; {query}")


def scan_node(plan: Any) -> Any:
    return plan if "Method" in plan else scan_node(plan["Plans"][0])


def require(bench: Bench, query: str, method: str) -> Any:
    """Tiny tables are not worth a scan, so quick mode checks nothing."""
    if bench.shrink > 1:
        return bench.plan(query)
    node = scan_node(bench.plan(query))
    if node["Method"] != method:
        raise RuntimeError(f"the planner did not choose to {method}: {query}")
    return node


@contextmanager
def indexed(bench: Bench, weight: str, rows: int | None = None) -> Iterator[None]:
    with bench.table(f"{weight} AS w", rows):
        bench.run("CREATE INDEX by_weight ON t (w); SELECT pg_prewarm('by_weight')")
        yield


def sweeps(bench: Bench) -> None:
    def race(work: str, queries: dict[str, str], total: str, limit: float) -> None:
        for query in queries.values():
            require(bench, query, "sweep")
        times = bench.race({"sum": total} | queries, 7)
        for name in queries:
            bench.ratio(f"Sweep, {work}, {name}", times, name, "sum", limit)

    small = {f"k = {k:,}": sample(k) for k in (1, 50, 1000)}
    with bench.table(f"{UNIFORM} AS w"):
        sketch = "SELECT cascade_count(cascade_sketch_agg(id, w, 1000)) FROM t"
        race("float8", small | {"a sketch of 1,000": sketch}, SUM, 0.40)
        half = " WHERE id % 2 = 0"
        race("a filter that keeps half", {"k = 50": sample(50) + half}, SUM + half, 0.85)
        with bench.settings(max_parallel_workers_per_gather=1):
            race("two processes", {"k = 50": sample(50)}, SUM, 0.45)
        for k in map(bench.scaled, (100_000, 1_000_000)):
            aggregate = under(bench, "off", sample(k))
            times = bench.race({"ours": sample(k), "aggregate": aggregate, "idiom": idiom(k)})
            bench.ratio(f"Sweep, k = {k:,}", times, "ours", "aggregate", 1.0)
            bench.ratio(f"Sweep, k = {k:,}", times, "ours", "idiom", None)
    for work, columns, limit in (
        ("bigint", f"ceil(1000 * ({UNIFORM}))::bigint AS w", 0.40),
        ("numeric(10,2)", f"(1000 * ({UNIFORM}))::numeric(10, 2) AS w", 0.50),
        ("200-byte rows", f"{UNIFORM} AS w, lpad(id::text, 156, 'x') AS body", 0.50),
    ):
        with bench.table(columns):
            race(work, small, SUM, limit)


def speedup(bench: Bench, shape: str, k: int, must: int, aim: int | None = None) -> None:
    require(bench, sample(k), "probe")
    bench.speedup(f"Probes, {shape}, k = {k:,}", sample(k), "sum", SUM, must, aim)


def failing(bench: Bench, work: str, query: str) -> None:
    times = bench.race({name: under(bench, name, query) for name in ("probe", "sweep")}, 9)
    bench.ratio(f"Probes forced, {work}", times, "probe", "sweep", 1.3)


def probes(bench: Bench) -> None:
    for shape, weight in (("log-normal", LOG_NORMAL), ("Pareto", HEAVY_TAILED)):
        with indexed(bench, weight), bench.settings(work_mem="'4MB'"):
            speedup(bench, shape, 50, 100, 200)
    with indexed(bench, UNIFORM):
        for k, must in ((1, 1000), (50, 200), (1000, 40)):
            speedup(bench, "uniform", k, must)
        failing(bench, "a filter that keeps 20 rows", f"{sample(50)} WHERE id <= 20")
        failing(bench, "k = n / 2", sample(bench.rows // 2))
        bench.run("DELETE FROM t WHERE id % 100 > 0")
        failing(bench, "a table 99% dead", sample(50))
        failing(bench, "a table 99% dead, k = 1,000", sample(1000))


def pages_read(plan: Any) -> int:
    return int(plan["Shared Hit Blocks"] + plan["Shared Read Blocks"])


def growth(bench: Bench) -> None:
    pages = []
    for rows in (bench.rows, 10 * bench.rows):
        with indexed(bench, UNIFORM, rows):
            pages.append(
                sum(pages_read(require(bench, sample(50), "probe")) for _ in range(100)) / 100
            )
    bench.record(
        f"Probes, k = 50, {10 * bench.rows:,} rows",
        f"{pages[1]:.0f} pages",
        f"{bench.rows:,} rows: {pages[0]:.0f}",
        f"{pages[1] / pages[0]:.2f}×",
        "≤ 1.50×",
        pages[1] <= 1.5 * pages[0],
    )


def cancel(bench: Bench) -> None:
    """How long after a timeout the error comes, with timeouts all through each query."""
    with indexed(bench, HEAVY_TAILED):
        worst = 0.0
        shuffle = "SELECT count(id) FROM (SELECT id FROM t ORDER BY weighted_random(w) LIMIT {}) s"
        for scan, text in (
            ("probe", sample(10_000)),
            ("sweep", sample(50)),
            ("sweep", sample(1_000_000)),
            ("probe", shuffle.format(bench.scaled(200_000))),
        ):
            query = under(bench, scan, text)
            whole = bench.race({"whole": query}, 1).best("whole")
            for tenths in range(1, 10):
                timeout = max(round(whole * 100 * tenths), 1)
                bench.run(f"SET statement_timeout = {timeout}")
                start = time.perf_counter()
                with suppress(QueryCanceled):
                    query()
                worst = max(worst, time.perf_counter() - start - timeout / 1000)
                with suppress(QueryCanceled):
                    bench.run("RESET statement_timeout")
                bench.run("RESET statement_timeout")
    late = f"{worst * 1000:.0f} ms late"
    bench.record("Cancelling a scan, the worst of 36", "", "", late, "≤ 100 ms", worst <= 0.1)


def overheads(bench: Bench) -> None:
    """The second query is timed in two connections, of which one has never loaded the library."""
    plain = "SELECT count(*), sum(w) FROM t"
    with bench.table(f"{UNIFORM} AS w", 100), connect() as ours, connect() as other:
        count = bench.scaled(2000)
        other.execute("SET cascade_sample.scan = off")
        times = bench.race(
            {"ours": repeated(ours, sample(5), count), "off": repeated(other, sample(5), count)},
            CLOSE_RACE,
        )
        bench.ratio("A table of 100 rows", times, "ours", "off", 1.10)
        with connect() as unloaded:
            contenders = {
                "ours": repeated(ours, plain, count),
                "not loaded": repeated(unloaded, plain, count),
            }
            times = bench.race(contenders, CLOSE_RACE)
        bench.ratio("A query that does not sample", times, "ours", "not loaded", None)


def cold_and_busy(bench: Bench) -> None:
    with own_server("cold") as (directory, restart):
        cold(bench, directory, restart)
        busy(bench, directory)


def cold(bench: Bench, directory: Path, restart: Callable[[], None]) -> None:
    with connect(directory) as connection:
        for statement in (
            "CREATE EXTENSION cascade_sample",
            f"CREATE TABLE t AS SELECT generate_series(1, {bench.rows}::bigint) id, {UNIFORM} w",
            "CREATE INDEX ON t (w); CREATE INDEX ON t (id)",
            "VACUUM (FREEZE, ANALYZE)",
            "CHECKPOINT",
        ):
            connection.execute(statement.encode())
    lines = []
    for name, query in [*((f"k = {k:,}", sample(k)) for k in (1, 50, 1000)), ("sum", SUM)]:
        restart()
        with connect(directory) as connection:
            lines.append(
                [name, f"{Bench(bench.shrink, connection).plan(query)['Shared Read Blocks']:,}"]
            )
    print_table(["With empty buffers", "Pages read"], lines)


def busy(bench: Bench, directory: Path) -> None:
    def pgbench(script: Path, text: str) -> subprocess.Popen[str]:
        script.write_text(f"{text};\n")
        seconds = "10" if bench.shrink == 1 else "1"
        command = ["pgbench", "-n", "-h", str(directory), "-T", seconds, "-f", str(script)]
        return subprocess.Popen(command, stdout=subprocess.PIPE, text=True)

    def rate(process: subprocess.Popen[str]) -> str:
        return f"{float(re.findall(r'tps = ([0-9.]+)', process.communicate()[0])[0]):,.0f}"

    update = f"\\set id random(1, {bench.rows})\nUPDATE t SET w = {UNIFORM} WHERE id = :id"
    with tempfile.TemporaryDirectory() as scripts:
        alone = rate(pgbench(Path(scripts, "sample"), sample(50)))
        both = (
            pgbench(Path(scripts, "sample"), sample(50)),
            pgbench(Path(scripts, "update"), update),
        )
        lines = [["alone", alone, ""], ["beside updates of the weight", *map(rate, both)]]
    print_table(["pgbench, one client, k = 50", "Samples a second", "Updates a second"], lines)
