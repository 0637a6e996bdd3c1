"""weighted_sample_wor, as an aggregate, against sum() and the ORDER BY idiom."""

import re
from typing import Any

from harness import CLOSE_RACE, Bench, connect, print_table
from queries import HEAVY_TAILED, SUM, UNIFORM, idiom, idiom_per_group, per_group, sample


def small_k(bench: Bench) -> None:
    # The least that any aggregate of three arguments can cost: count(*)'s function, handed them.
    bench.run(
        """CREATE FUNCTION add_one(bigint, bigint, anyelement, bigint) RETURNS bigint
               LANGUAGE internal AS 'int8inc';
           CREATE AGGREGATE only_count(bigint, anyelement, bigint)
               (SFUNC = add_one, STYPE = bigint, INITCOND = 0)"""
    )
    floor = {"only counting": "SELECT only_count(id, w, 50) FROM t"}
    for shape, weight in (("uniform", f"1000 * ({UNIFORM})"), ("heavy-tailed", HEAVY_TAILED)):
        for sql_type, column in (
            ("float8", weight),
            ("bigint", f"ceil({weight})::bigint"),
            ("numeric(10,2)", f"least({weight}, 9e7)::numeric(10, 2)"),
        ):
            with bench.table(f"{column} AS w"):
                ours = {f"k = {k:,}": sample(k) for k in (1, 50, 1000)}
                times = bench.race({"sum": SUM} | floor | ours, CLOSE_RACE)
            bench.ratio(f"Only counting, {shape} {sql_type}", times, "only counting", "sum", None)
            for name in ours:
                bench.ratio(f"{name}, {shape} {sql_type}", times, name, "sum", 1.10)


def large_k(bench: Bench) -> None:
    with bench.table(f"{UNIFORM} AS w"):
        for k in map(bench.scaled, (100_000, 1_000_000)):
            times = bench.race({"ours": sample(k), "idiom": idiom(k)})
            bench.ratio(f"k = {k:,}", times, "ours", "idiom", 0.45)
    rows = bench.scaled(1_000_000)
    with bench.table(f"{UNIFORM} AS w", rows):
        times = bench.race({"ours": sample(rows), "idiom": idiom(rows)}, 7)
        bench.ratio(f"Full shuffle of {rows:,} rows", times, "ours", "idiom", 1.0)


def hard_weights(bench: Bench) -> None:
    with bench.table(f"exp(500 * id::float8 / {bench.rows}) AS w"):
        k = bench.scaled(10_000)
        times = bench.race({"ours": sample(k), "idiom": idiom(k)})
        bench.ratio(f"k = {k:,}, weights rising over 500 e-folds", times, "ours", "idiom", 0.5)
    with (
        bench.table(f"{UNIFORM} AS w"),
        bench.table("10 ^ (600 * random() - 300) AS w", name="wide"),
    ):
        times = bench.race({"ours": sample(50, table="wide"), "uniform weights": sample(50)}, 7)
        bench.ratio("k = 50, weights from 1e-300 to 1e300", times, "ours", "uniform weights", 1.5)


def extreme_numerics(bench: Bench) -> None:
    """sum() also takes time in proportion to the digits, so a steady ratio means that we do."""
    for name, weight in (
        ("1e131065 beside 1e-16383", "CASE WHEN random() < 0.5 THEN 1e131065 ELSE 1e-16383 END"),
        ("400 digits", "repeat('1234567', 57)::numeric + id"),
        ("3,500 digits", "repeat('1234567', 500)::numeric + id"),
    ):
        with bench.table(f"{weight} AS w", bench.scaled(200_000)):
            times = bench.race({"ours": sample(50), "sum": "SELECT sum(w) IS NULL FROM t"}, 5)
        bench.ratio(
            f"k = 50, {bench.scaled(200_000):,} weights, {name}", times, "ours", "sum", None
        )


def grouping_node(plan: Any) -> Any:
    return plan if "Group Key" in plan else grouping_node(plan["Plans"][0])


def groups(bench: Bench) -> None:
    for count, k, limit in ((1000, 50, 0.2), (bench.scaled(500_000), 3, 0.8)):
        work = f"{count:,} groups, k = {k}"
        queries = {
            "ours": per_group(f"weighted_sample_wor(id, w, {k})"),
            "grouped sum": per_group("sum(w)"),
        }
        with bench.table(f"{UNIFORM} AS w, floor(random() * {count})::int AS g"):
            times = bench.race(queries | {"idiom": idiom_per_group(k)})
            ours, plain = (grouping_node(bench.plan(query)) for query in queries.values())
        if ours.get("Strategy") != "Hashed":
            raise RuntimeError("the planner did not choose a hash aggregate")
        bench.ratio(work, times, "ours", "idiom", limit)
        bench.ratio(work, times, "ours", "grouped sum", None)
        if k == 3:
            size, base = (plan["Peak Memory Usage"] * 1024 / count for plan in (ours, plain))
            bench.record(
                f"{work}: memory a group",
                f"{size:.0f} B",
                f"grouped sum: {base:.0f} B",
                f"+{size - base:.0f} B",
                "≤ +320 B",
                size - base <= 320,
            )


def values(bench: Bench) -> None:
    with bench.table(f"{UNIFORM} AS w, lpad(id::text, 100, 'x') AS body"):
        times = bench.race({"ours": sample(50, "body"), "sum": SUM}, CLOSE_RACE)
        bench.ratio("k = 50, 100-byte text values", times, "ours", "sum", 1.25)

    incompressible = (
        "(SELECT string_agg(md5((id * 99 + i)::text), '') FROM generate_series(1, 99) i)"
    )
    with bench.table(f"{UNIFORM} AS w, {incompressible} AS body", max(bench.scaled(50_000), 500)):

        def toast_buffers(query: str) -> int:
            bench.run(query)  # warms the catalog caches
            ours, scan = (bench.plan(q)["Shared Hit Blocks"] for q in (query, SUM))
            return int(ours - scan)

        ours = toast_buffers(sample(50, "body"))
        every_row = toast_buffers("SELECT max(length(body)) FROM t")
        fetched = ours / every_row * bench.value("SELECT count(*) FROM t")
    bench.record(
        "k = 50, TOASTed values: buffers",
        f"{ours:,}",
        f"fetching all: {every_row:,}",
        f"{fetched:.0f} values' worth",
        "about 50",
        fetched < 60,
    )


def parallel(bench: Bench) -> None:
    workers = bench.settings(
        max_parallel_workers_per_gather=1, parallel_setup_cost=0, min_parallel_table_scan_size=0
    )
    with bench.table(f"{UNIFORM} AS w"), workers:
        if bench.plan(sample(50))["Plans"][0].get("Workers Launched") != 1:
            raise RuntimeError("no worker was launched")
        times = bench.race({"ours": sample(50), "parallel sum": SUM}, CLOSE_RACE)
    bench.ratio("k = 50, two processes", times, "ours", "parallel sum", 1.15)


def peak_bytes(aggregate: str, rows: int) -> int:
    """The peak resident size of a new backend. The rows are generated, so no buffer counts."""
    with connect() as connection:
        source = f"(SELECT generate_series(1, {rows}::bigint) AS id, {UNIFORM} AS w) AS t"
        connection.execute(f"SELECT {aggregate} IS NULL FROM {source}".encode())
        ((status,),) = connection.execute("SELECT pg_read_file('/proc/self/status')").fetchall()
    return 1024 * int(re.findall(r"VmHWM:\s*(\d+) kB", status)[0])


def memory(bench: Bench) -> None:
    k = bench.scaled(1_000_000)
    for rows in (bench.rows, 10 * bench.rows):
        extra = peak_bytes(f"weighted_sample_wor(id, w, {k})", rows) - peak_bytes("sum(w)", k)
        bench.record(
            f"k = {k:,}, {rows:,} rows: peak memory",
            f"+{extra / 1e6:.0f} MB",
            "sum",
            f"{extra / k:.0f} B × k",
            "≤ 96 B × k",
            extra <= 96 * k,
        )


def growth(bench: Bench) -> None:
    ks = [50, *map(bench.scaled, (100_000, 1_000_000, 10_000_000))]
    lines = []
    for rows in (bench.rows // 10, bench.rows, bench.rows * 10):
        with bench.table(f"{UNIFORM} AS w", rows):
            times = bench.race({"sum": SUM} | {f"k = {k:,}": sample(k) for k in ks}, 2)
        lines.append([f"{rows:,}", *times.row()])
    print_table(["Rows", *times.rounds], lines)
