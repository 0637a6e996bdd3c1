"""Making, merging and shipping sketches."""

import os
import subprocess
from pathlib import Path

from harness import CLOSE_RACE, SERVER, Bench, connect, print_table
from queries import SUM, UNIFORM, sample


def counted(sketch: str, table: str = "t") -> str:
    return f"SELECT cascade_count({sketch}) FROM {table}"


def making_and_merging(bench: Bench) -> None:
    k, parts = 1000, bench.scaled(1000)
    with bench.table(f"{UNIFORM} AS w"):
        times = bench.race(
            {"ours": counted(f"cascade_sketch_agg(id, w, {k})"), "sum": SUM}, CLOSE_RACE
        )
        bench.ratio("cascade_sketch_agg, k = 1,000", times, "ours", "sum", 1.15)
        times = bench.race(
            {"ours": counted("cascade_merge(cascade_sketch_of(id, w, 50))"), "sum": SUM}
        )
        bench.ratio("cascade_merge(cascade_sketch_of()), k = 50", times, "ours", "sum", 4)
        bench.run(
            f"""CREATE TABLE stored AS SELECT cascade_sketch_agg(id, w, {k}) AS s
                FROM t GROUP BY id % {parts}"""
        )
        times = bench.race({"ours": counted("cascade_merge(s)", "stored"), "raw rows": sample(k)})
        bench.ratio(f"Merging {parts:,} stored sketches, k = 1,000", times, "ours", "raw rows", 0.5)
    bench.run("DROP TABLE stored")

    size = bench.value(
        f"""SELECT octet_length(cascade_sketch_send(cascade_sketch_agg(id, random(), {k})))
            FROM generate_series(-9e18::bigint - {10 * k}, -9e18::bigint) AS id"""
    )
    result = f"{size / k:.1f} B a row"
    bench.record(
        "Sketch of the longest bigints", f"{size:,} B", "", result, "≤ 32 B", size <= 32 * k
    )


def row_by_row(bench: Bench) -> None:
    lines = []
    for rows in map(bench.scaled, (1_000_000, 4_000_000)):
        with bench.table(f"{UNIFORM} AS w", rows):
            times = bench.race(
                {
                    f"k = {k:,}": counted(f"cascade_merge(cascade_sketch_of(id, w, {k}))")
                    for k in (1, 50, 1000, 10_000)
                },
                2,
            )
        lines.append([f"{rows:,}", *times.row()])
    print_table(["Rows merged one by one", *times.rounds], lines)


def estimating(bench: Bench) -> None:
    k = bench.scaled(100_000)
    for name, weight in (("uniform", UNIFORM), ("1e-300 to 1e300", "10 ^ (600 * random() - 300)")):
        with bench.table(f"{weight} AS w", 10 * k):
            bench.run(f"CREATE TABLE stored AS SELECT cascade_sketch_agg(id, w, {k}) AS s FROM t")
        times = bench.race(
            {
                "ours": "SELECT sum(adjusted_weight) FROM stored, cascade_rows(s)",
                "values alone": "SELECT count(*) FROM stored, unnest(cascade_values(s))",
            }
        )
        bench.ratio(f"Adjusted weights, k = {k:,}, {name}", times, "ours", "values alone", None)
        bench.run("DROP TABLE stored")


def shards(bench: Bench) -> None:
    bench.run("CREATE EXTENSION postgres_fdw")
    bench.run("CREATE TABLE sharded (id bigint, w float8, shard int) PARTITION BY LIST (shard)")
    directories = [Path(os.environ["CASCADE_WORKSPACE"]) / f"shard{n}" for n in range(2)]
    for number, directory in enumerate(directories):
        settings = ["shared_buffers=512MB", "jit=off", "max_parallel_workers_per_gather=0"]
        subprocess.run([SERVER, "start", directory, *settings], check=True)
        with connect(directory) as connection:
            shard = Bench(bench.shrink, connection)
            shard.run(
                f"""CREATE EXTENSION cascade_sample;
                    CREATE UNLOGGED TABLE part{number} AS SELECT
                    generate_series(1, {bench.rows // 2}::bigint) id, {UNIFORM} w, {number} shard"""
            )
            shard.run("VACUUM (FREEZE, ANALYZE)")
        bench.run(
            f"""CREATE SERVER shard{number} FOREIGN DATA WRAPPER postgres_fdw OPTIONS (
                    host '{directory}', dbname 'postgres', extensions 'cascade_sample',
                    async_capable 'true', fetch_size '10000');
                CREATE USER MAPPING FOR postgres SERVER shard{number} OPTIONS (user 'postgres');
                CREATE FOREIGN TABLE part{number} PARTITION OF sharded FOR VALUES IN ({number})
                    SERVER shard{number}"""
        )
    ours = "SELECT cascade_count(cascade_sketch_partitions('sharded', 'id', 'w', 1000))"
    times = bench.race({"ours": ours, "pulling the rows": sample(1000, table="sharded")})
    bench.ratio("Two shards, k = 1,000", times, "ours", "pulling the rows", 1 / 3)
    for directory in directories:
        subprocess.run([SERVER, "stop", directory], check=True)


def sketches(bench: Bench) -> None:
    making_and_merging(bench)
    estimating(bench)
    shards(bench)
