"""The queries that applications send most, beside the idiom and DuckDB, and the README's chart."""

from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import duckdb
import matplotlib.pyplot as plt
from harness import Bench, milliseconds, print_table, repeated
from queries import IDIOM_KEY
from shop import draw, duckdb_copy, grouped, index, tables

OURS, IDIOM, DUCKDB = "cascade_sample", "ORDER BY idiom", "DuckDB, two cores"


@dataclass(frozen=True)
class Query:
    name: str
    index: str  # its columns, or none
    ours: str
    idiom: str
    duckdb: str


def rows_from(name: str, index: str, rows: str, weight: str = "w", key: str = IDIOM_KEY) -> Query:
    text = f"SELECT items.id, w FROM items {rows} ORDER BY {{}} LIMIT 50"
    idiom = text.format(key)
    return Query(name, index, text.format(f"weighted_random({weight})"), idiom, idiom)


QUERIES = (
    rows_from("The whole table", "w", ""),
    rows_from("Equal weights", "", "", "1", "random()"),
    rows_from("Of active sellers", "w", "JOIN sellers AS s ON s.id = seller WHERE is_active"),
    rows_from(
        "Not yet seen", "w", "WHERE NOT EXISTS (SELECT 1 FROM seen WHERE visitor = 7 AND item = id)"
    ),
    rows_from("Of one shop", "shop, w", "WHERE shop = 7"),
    Query(
        "For each of 10 kinds",
        "",
        grouped(draw(50), "kind"),
        f"""SELECT count(id) FROM (
                SELECT id, row_number() OVER (PARTITION BY kind ORDER BY {IDIOM_KEY}) AS draw
                FROM items) AS ranked WHERE draw <= 50""",
        grouped(f"min_by(id, {IDIOM_KEY}, 50)", "kind"),
    ),
)


def label(query: Query) -> str:
    return f"{query.name}, " + (f"index on ({query.index})" if query.index else "no index")


def fetch_all(duck: duckdb.DuckDBPyConnection, query: str) -> None:
    duck.execute(query).fetchall()


def measure(bench: Bench, duck: duckdb.DuckDBPyConnection, query: Query) -> dict[str, float]:
    repeats = 2 if "GROUP BY" in query.ours or bench.shrink > 1 else 50
    ours = repeated(bench.connection, query.ours, repeats)
    times = bench.race({OURS: ours, DUCKDB: partial(fetch_all, duck, query.duckdb)})
    idiom = bench.race({IDIOM: query.idiom}, 2)
    return {OURS: times.best(OURS) / repeats, DUCKDB: times.best(DUCKDB), IDIOM: idiom.best(IDIOM)}


def draw_chart(seconds: dict[Query, dict[str, float]], rows: int, path: Path) -> None:
    plt.switch_backend("svg")
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "chart"})
    figure, axes = plt.subplots(figsize=(9, 4.6), layout="constrained")
    for place, (name, colour) in enumerate(((OURS, "C0"), (DUCKDB, "0.75"), (IDIOM, "0.45"))):
        times = [seconds[query][name] for query in QUERIES]
        places = [row + 0.28 * (place - 1) for row in range(len(QUERIES))]
        bars = axes.barh(places, [1000 * time for time in times], 0.26, color=colour, label=name)
        axes.bar_label(bars, [milliseconds(time) for time in times], padding=3, fontsize=8)
    axes.set_yticks(range(len(QUERIES)), [label(query) for query in QUERIES])
    axes.set(xscale="log", xlabel="milliseconds", title=f"50 random rows from {rows:,}")
    axes.xaxis.set_major_formatter("{x:,g}")
    axes.invert_yaxis()
    axes.margins(x=0.1)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(path, metadata={"Date": None, "Creator": None})


def everyday(bench: Bench, chart: Path) -> None:
    seconds: dict[Query, dict[str, float]] = {}
    settings = bench.settings(work_mem="'4MB'", maintenance_work_mem="'1GB'")
    with settings, tables(bench), duckdb_copy(bench) as duck:
        for columns in dict.fromkeys(query.index for query in QUERIES):
            with ExitStack() as stack:
                if columns:
                    stack.enter_context(index(bench, columns))
                seconds |= {q: measure(bench, duck, q) for q in QUERIES if q.index == columns}
    print_table(
        ["Query", *seconds[QUERIES[0]]],
        [[label(query), *map(milliseconds, seconds[query].values())] for query in QUERIES],
    )
    draw_chart(seconds, bench.rows, chart)
