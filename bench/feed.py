"""A feed's queries under default settings, beside the idiom, DuckDB and `off`."""

import statistics
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import duckdb
from feed_chart import Measured, draw_chart
from feed_queries import (
    ACTIVE_AND_UNSEEN,
    COLUMNS,
    FORMULAS,
    NO_SHORTCUTS,
    SAMPLES,
    SHAPES,
    TABLES,
    WITH_RANKS,
    Query,
    load,
)
from harness import Bench, Contender, aiming, milliseconds, print_table, progress, repeated
from scans import pages_read, under

POSTS = 4_000_000
RUNS = 41
DEFAULTS = {"work_mem": "'4MB'", "jit": "on", "max_parallel_workers_per_gather": 2}


@contextmanager
def tables(bench: Bench) -> Iterator[None]:
    progress(f"loading {bench.scaled(POSTS):,} posts")
    with bench.settings(maintenance_work_mem="'1GB'"):
        for statement in load(bench.scaled(POSTS)):
            bench.run(statement)
    bench.run(
        """SELECT count(pg_prewarm(oid)) FROM pg_class
           WHERE relnamespace = 'public'::regnamespace AND relkind IN ('r', 'i')"""
    )
    yield
    bench.run(f"DROP TABLE {', '.join(TABLES)}")


def duckdb_copy(bench: Bench) -> duckdb.DuckDBPyConnection:
    duck = duckdb.connect(config={"threads": 2})
    with tempfile.TemporaryDirectory() as directory:
        path = Path(directory, "rows.csv")
        for table, columns in TABLES.items():
            statement = f"COPY {table} TO STDOUT (FORMAT csv)".encode()
            with path.open("wb") as file, bench.connection.cursor().copy(statement) as rows:
                file.writelines(rows)
            duck.execute(f"CREATE TABLE {table} ({columns})")
            duck.execute(f"COPY {table} FROM ? (FORMAT csv, HEADER false)", [str(path)])
    return duck


def median(bench: Bench, contender: Contender, runs: int) -> float:
    return statistics.median(bench.race({"it": contender}, runs, quietly=True).rounds["it"])


def median_pages(bench: Bench, query: str) -> float:
    runs = RUNS if bench.shrink == 1 else 1
    return statistics.median(pages_read(bench.plan(query)) for _ in range(runs))


def hold_pages(bench: Bench, work: str, pages: float, most: int) -> None:
    bench.record(work, f"{pages:,.0f} pages", "", "", f"≤ {most:,}", pages <= most)


def in_duckdb(duck: duckdb.DuckDBPyConnection, query: Query) -> None:
    duck.execute(query.idiom.removesuffix("FOR UPDATE SKIP LOCKED")).fetchall()


def with_probes(bench: Bench, duck: duckdb.DuckDBPyConnection, query: Query) -> Measured:
    idiom = median(bench, query.idiom, 3)
    theirs = median(bench, partial(in_duckdb, duck, query), 3)
    ours = median(bench, query.ours, RUNS)
    pages, target, factor = median_pages(bench, query.ours), query.target, idiom / ours
    assert target.must and target.aim
    bench.record(
        f"Feed, {query.name}",
        milliseconds(ours),
        f"idiom: {milliseconds(idiom)}",
        f"{factor:,.0f} times faster",
        f"≥ {target.must:,}{aiming(f'{target.aim:,}', factor >= target.aim)}, ahead of DuckDB",
        factor >= target.must and ours < theirs,
    )
    if target.pages:
        hold_pages(bench, f"Feed, {query.name}", pages, target.pages)
    return Measured(query.name, pages, ours, idiom, theirs)


def with_no_shortcut(bench: Bench, duck: duckdb.DuckDBPyConnection, query: Query) -> Measured:
    contenders: dict[str, Contender] = {
        "ours": query.ours,
        "off": under(bench, "off", query.ours),
        "idiom": query.idiom,
        "DuckDB": partial(in_duckdb, duck, query),
    }
    times = bench.race(contenders)
    bench.ratio(f"Feed, {query.name}", times, "ours", "off", 1.5)
    medians = (statistics.median(times.rounds[name]) for name in ("ours", "idiom", "DuckDB"))
    return Measured(query.name, pages_read(bench.plan(query.ours)), *medians)


def neighbours(bench: Bench) -> None:
    def race(work: str, ours: str, name: str, other: str, must: float, aim: float | None) -> None:
        runs = RUNS if bench.shrink == 1 else 1
        both = {"ours": ours, name: other}
        times = bench.race({n: repeated(bench.connection, q, runs) for n, q in both.items()}, 9)
        bench.ratio(f"Feed, {work}, {runs} times", times, "ours", name, must, aim)

    race("20 rows with their ranks", WITH_RANKS.ours, "without", COLUMNS[0].ours, 2, 1.2)
    race(
        "the aggregate over joins",
        f"SELECT weighted_sample_wor(p.id, w, 20) FROM {ACTIVE_AND_UNSEEN}",
        "ORDER BY",
        f"SELECT p.id FROM {ACTIVE_AND_UNSEEN} ORDER BY weighted_random(w) LIMIT 20",
        1.3,
        None,
    )


def feed(bench: Bench, chart: Path) -> None:
    groups: dict[str, Sequence[Measured]] = {}
    with tables(bench), duckdb_copy(bench) as duck, bench.settings(**DEFAULTS):
        for title, queries in (("Columns", COLUMNS), ("Shapes", SHAPES), ("Formulas", FORMULAS)):
            groups[title] = [with_probes(bench, duck, query) for query in queries]
        groups["No shortcut"] = [with_no_shortcut(bench, duck, query) for query in NO_SHORTCUTS]
        for query, most in SAMPLES.items():
            hold_pages(bench, query, median_pages(bench, query), most)
        neighbours(bench)
    print_table(
        ["A feed", "Pages", "cascade_sample", "The idiom", "DuckDB, two cores"],
        [
            [one.name, f"{one.pages:,.0f}", *map(milliseconds, (one.ours, one.idiom, one.duckdb))]
            for group in groups.values()
            for one in group
        ],
    )
    draw_chart(groups, bench.scaled(POSTS), chart)
