"""The queries that an application sends: tenants, groups and equal weights, at default work_mem."""

from collections.abc import Iterator
from contextlib import contextmanager

import duckdb
import numpy as np
from harness import Bench, progress
from queries import IDIOM_KEY, sample
from scans import under

SUM = "SELECT sum(w) FROM items"

# The columns that DuckDB is given, with their types in NumPy.
COPIED = {
    "items": {"id": "i8", "w": "f8", "shop": "i4", "kind": "i4", "seller": "i4"},
    "sellers": {"id": "i4", "is_active": "?"},
    "seen": {"visitor": "i4", "item": "i8"},
}

# The key, the number of groups, and k.
GROUPINGS = (("kind", 10, 50), ("shop", 1000, 5))


@contextmanager
def tables(bench: Bench) -> Iterator[None]:
    """Items, their sellers, and what each visitor has seen: frozen, cached, and indexed by key."""
    items, sellers = bench.rows, bench.scaled(100_000)
    progress(f"loading {items:,} items")
    bench.run(
        f"""SELECT setseed(0);
            CREATE UNLOGGED TABLE items AS
            SELECT i::bigint AS id, 0.01 + random() AS w, (random() * 999)::int AS shop,
                   (random() * 9)::int AS kind, 1 + (random() * {sellers - 1})::int AS seller,
                   date '2026-01-01' + (i::bigint * 360 / {items})::int AS day
            FROM (SELECT generate_series(1, {items}) AS i) AS ids;
            CREATE UNLOGGED TABLE sellers AS
            SELECT i AS id, i % 2 = 0 AS is_active, 1 + i % 3 AS boost, 'seller ' || i AS name
            FROM generate_series(1, {sellers}) AS i;
            CREATE UNLOGGED TABLE seen AS
            SELECT DISTINCT u AS visitor, 1 + (random() * {items - 1})::bigint AS item
            FROM generate_series(1, 100) AS u, generate_series(1, {bench.scaled(2000)});
            ALTER TABLE items ADD PRIMARY KEY (id);
            ALTER TABLE sellers ADD PRIMARY KEY (id);
            ALTER TABLE seen ADD PRIMARY KEY (visitor, item)"""
    )
    for table in ("items", "sellers", "seen"):
        bench.run(f"VACUUM (FREEZE, ANALYZE) {table}")
        bench.run(f"SELECT pg_prewarm('{table}'), pg_prewarm('{table}_pkey')")
    yield
    bench.run("DROP TABLE items, sellers, seen")


@contextmanager
def index(bench: Bench, columns: str, table: str = "items") -> Iterator[None]:
    progress(f"indexing {table} ({columns})")
    name = "_".join([table, *columns.split(", ")])
    bench.run(f"CREATE INDEX {name} ON {table} ({columns}); SELECT pg_prewarm('{name}')")
    yield
    bench.run(f"DROP INDEX {name}")


def duckdb_copy(bench: Bench) -> duckdb.DuckDBPyConnection:
    """DuckDB on two threads, with the columns that the queries read."""
    duck = duckdb.connect(config={"threads": 2})
    for table, types in COPIED.items():
        data = bytearray()
        statement = f"COPY {table} ({', '.join(types)}) TO STDOUT (FORMAT binary)"
        with bench.connection.cursor().copy(statement.encode()) as copy:
            for block in copy:
                data += block
        layout = [("", ">i2")]
        for name, kind in types.items():
            layout += [("", ">i4"), (name, f">{kind}")]
        count = bench.value(f"SELECT count(*) FROM {table}")
        rows = np.frombuffer(data, np.dtype(layout), count=count, offset=19)
        duck.register("arrays", {name: rows[name].astype(kind) for name, kind in types.items()})
        duck.execute(f"CREATE TABLE {table} AS FROM arrays")
    return duck


def grouped(call: str, key: str, table: str = "items") -> str:
    return f"SELECT count(result) FROM (SELECT {call} AS result FROM {table} GROUP BY {key}) AS g"


def draw(k: int) -> str:
    return f"weighted_sample_wor(id, w, {k})"


def equal_weights(bench: Bench) -> None:
    query = "SELECT cardinality(weighted_sample_wor(id, 1, 50)) FROM items"
    bench.speedup("Constant weight, no index", query, "sum", SUM, 500, 2000)


def tenants(bench: Bench) -> None:
    query = f"{sample(50, table='items')} WHERE shop = 7"
    with index(bench, "shop, w"):
        off = under(bench, "off", query)
        bench.speedup("One shop, index on (shop, w)", query, "off", off, 10, 50)
    query = f"""SELECT count(ids) FROM generate_series(0, 9) AS kinds(kind),
                LATERAL (SELECT {draw(50)} AS ids FROM items WHERE kind = kinds.kind) AS drawn"""
    with index(bench, "kind, w"):
        work = "10 groups by LATERAL, index on (kind, w)"
        bench.speedup(work, query, "grouped sum", grouped("sum(w)", "kind"), 15, 30)


def groups_of(bench: Bench, table: str, keys: str, must: float, aim: float) -> None:
    def race(work: str, key: str, k: int) -> None:
        times = bench.race(
            {"ours": grouped(draw(k), key, table), "grouped sum": grouped("sum(w)", key, table)}
        )
        bench.ratio(work, times, "ours", "grouped sum", must, aim)

    for key, count, k in GROUPINGS:
        work = f"{count:,} groups, {keys} key, k = {k}"
        race(work, key, k)
        with index(bench, key, table):
            race(f"{work}, index on the key", key, k)


def groups(bench: Bench) -> None:
    groups_of(bench, "items", "integer", 0.40, 0.20)
    columns = """0.01 + random() AS w, 'shop ' || (random() * 999)::int AS shop,
                 'kind ' || (random() * 9)::int AS kind"""
    with bench.table(columns, name="named_items"):
        groups_of(bench, "named_items", "text", 0.60, 0.40)

    count = bench.scaled(500_000)
    query = grouped(draw(50), f"id % {count}")
    times = bench.race({"ours": query, "off": under(bench, "off", query)}, 2)
    bench.ratio(f"{count:,} groups, k = 50", times, "ours", "off", 1.0)


def beside_duckdb(bench: Bench) -> None:
    def race(key: str, count: int, k: int) -> None:
        theirs = grouped(f"min_by(id, {IDIOM_KEY}, {k})", key)
        times = bench.race(
            {"ours": grouped(draw(k), key), "DuckDB": lambda: duck.execute(theirs).fetchall()}, 5
        )
        bench.ratio(f"{count:,} groups, k = {k}, two processes", times, "ours", "DuckDB", None, 1.0)

    with duckdb_copy(bench) as duck, bench.settings(max_parallel_workers_per_gather=1):
        for grouping in GROUPINGS:
            race(*grouping)


def audit(bench: Bench) -> None:
    query = "SELECT weighted_sample_pps(id, w, 50), pps_threshold(w, 50), count(*) FROM items"
    times = bench.race({"ours": query, "sum": SUM}, 5)
    bench.ratio("PPS, its threshold and count(*) together", times, "ours", "sum", 0.5, 0.3)


def shop(bench: Bench) -> None:
    with bench.settings(work_mem="'4MB'", maintenance_work_mem="'1GB'"), tables(bench):
        for part in (equal_weights, tenants, groups, beside_duckdb, audit):
            part(bench)
