"""Inputs that strain one mechanism, each beside an ordinary input of the same size."""

import re
from functools import partial
from hashlib import sha256
from itertools import count, islice, product

import psycopg
from harness import Bench, connect

SEED = "2026"
SEED_DIGITS = sha256(SEED.encode()).hexdigest()


def slow_spots(bench: Bench) -> None:
    one_tiny_weight(bench)
    lists_that_are_not_literals(bench)
    lists_in_plpgsql(bench)
    crowded_hashes(bench)
    many_small_sketches(bench)
    too_many_draws(bench)
    states_past_hash_mem(bench)
    many_samples_to_plan(bench)
    nested_levels(bench)


def compare(bench: Bench, work: str, hard: str, baseline: str, easy: str, limit: float) -> None:
    bench.ratio(work, bench.race({"ours": hard, baseline: easy}, 5), "ours", baseline, limit)


def hash_of(key: object) -> bytes:
    return sha256(f"{SEED_DIGITS}{key}".encode()).digest()


def one_tiny_weight(bench: Bench) -> None:
    k = bench.scaled(10_000)
    for name, first in (("weighted_sample_pps", "g, "), ("pps_threshold", "")):
        hard, easy = (
            f"""SELECT {name}({first}exp_weight(CASE g WHEN 1 THEN {log} ELSE 0 END), {k}) IS NULL
                FROM generate_series(1, {2 * k}) AS g"""
            for log in (-30000, -10)
        )
        compare(bench, f"{name}, one weight of e^-30000", hard, "e^-10", easy, 10)


NUMBERS = f"ARRAY{list(range(1, 1001))}"
SUBQUERY = "(SELECT array_agg(i) FROM generate_series(1, 1000) AS i)"


def lists_that_are_not_literals(bench: Bench) -> None:
    calls = {
        "array_weighted_choice": ("array_weighted_choice({0}, {0})", 500_000),
        "array_weighted_sample": ("array_weighted_sample({0}, {0}, 5)", 100_000),
        "seeded array_weighted_choice": ("array_weighted_choice({0}, {0}, g)", 500),
    }
    for name, (call, rows) in calls.items():
        query = f"SELECT count({call}) FROM generate_series(1, {bench.scaled(rows)}) AS g"
        bench.run(f"PREPARE draws (int[]) AS {query.format('$1')}")
        sources = {"subqueries": query.format(SUBQUERY), "parameters": f"EXECUTE draws({NUMBERS})"}
        with bench.settings(plan_cache_mode="force_generic_plan"):
            for source, hard in sources.items():
                compare(
                    bench, f"{name}, from {source}", hard, "literals", query.format(NUMBERS), 1.5
                )
        bench.run("DEALLOCATE draws")


def lists_in_plpgsql(bench: Bench) -> None:
    rows = bench.scaled(500_000)
    call = "array_weighted_choice({0}, {0})"
    statements = {
        "a query": f"SELECT count({call}) INTO n FROM generate_series(1, {rows})",
        "a loop": f"FOR i IN 1..{rows} LOOP n := {call}; END LOOP",
    }
    variables = {
        "variables": f"list := {SUBQUERY}",
        "variables filled by element": "FOR i IN 1..1000 LOOP list[i] := i; END LOOP",
    }
    for (place, statement), (source, fill) in product(statements.items(), variables.items()):
        block = f"DO $$ DECLARE list int[]; n int; BEGIN {fill}; {statement}; END $$"
        work = f"array_weighted_choice in {place}, from PL/pgSQL {source}"
        with bench.settings(plan_cache_mode="force_generic_plan"):
            compare(bench, work, block.format("list"), "literals", block.format(NUMBERS), 1.5)


def crowded_hashes(bench: Bench) -> None:
    size = bench.scaled(50_000)
    crowded = list(islice((key for key in count() if hash_of(key)[0] ^ hash_of(key)[8] < 32), size))
    bench.run(
        f"""CREATE TABLE t AS SELECT crowded, ordinary
            FROM unnest('{{{",".join(map(str, crowded))}}}'::bigint[])
                WITH ORDINALITY AS keys(crowded, ordinary)"""
    )
    hard, easy = (
        f"SELECT cardinality(weighted_sample_consistent({key}, 1, {size}, {SEED})) FROM t"
        for key in ("crowded", "ordinary")
    )
    compare(bench, "Consistent, keys chosen for like hashes", hard, "any keys", easy, 10)
    bench.run("DROP TABLE t")


def many_small_sketches(bench: Bench) -> None:
    def megabytes(reader: str) -> float:
        """The private memory of a new connection, just before its statement ends."""
        with connect() as connection, connection.transaction():
            connection.execute(
                f"DECLARE c NO SCROLL CURSOR FOR SELECT FROM t, {reader}(s)".encode()
            )
            connection.execute(f"MOVE {sketches - 1} IN c".encode())
            status = connection.execute("SELECT pg_read_file('/proc/self/status')").fetchall()[0][0]
        return int(re.findall(r"RssAnon:\s*(\d+)", status)[0]) / 1024

    sketches = bench.scaled(300_000)
    with bench.table("cascade_sketch_of(id, 1, 5) AS s", sketches):
        beside = megabytes("cascade_values")
        for reader in ("cascade_rows", "cascade_shares"):
            ours = megabytes(reader)
            bench.record(
                f"Memory for {reader} of {sketches:,} sketches",
                f"{ours:.1f} MB",
                f"cascade_values: {beside:.1f} MB",
                f"{ours / beside:.2f}×",
                "≤ 3.00×",
                ours <= 3 * beside,
            )


def too_many_draws(bench: Bench) -> None:
    def refused(draws: int) -> None:
        try:
            bench.run(
                f"""SELECT weighted_sample_wr(md5(g::text)::uuid, g, {draws}) IS NULL
                    FROM generate_series(1, 3) AS g"""
            )
        except psycopg.errors.ProgramLimitExceeded:
            return
        raise AssertionError(f"{draws} uuids were not refused")

    times = bench.race({"ours": partial(refused, 10**8), "a billion": partial(refused, 10**9)}, 5)
    bench.ratio("Refusing 100 million draws of a uuid", times, "ours", "a billion", 3)


GROUPED_CALLS = {
    "Quota": "weighted_sample_quota(id, w, 20, id % 77, 1)",
    "Budget": "weighted_sample_budget(id, w, 1 + id % 3, 80)",
    "Consistent": "weighted_sample_consistent(id, w, 20, 1)",
    "Without replacement": "weighted_sample_wor(id, w, 200)",
    "In proportion": "weighted_sample_pps(id, w, 200)",
}


def states_past_hash_mem(bench: Bench) -> None:
    """The planner knows the number of groups, or else is told that there are ten."""

    def run(query: str, scan: str) -> None:
        with bench.settings(scan=scan):
            bench.run(query)

    for groups, is_known in ((1000, True), (1000, False), (30_000, True), (30_000, False)):
        columns = f"1 + id % 7 AS w, (random() * {groups})::int AS g"
        with bench.table(columns, bench.scaled(1_000_000)), bench.settings(work_mem="'4MB'"):
            bench.run(f"ALTER TABLE t ALTER g SET (n_distinct = {groups if is_known else 10})")
            bench.run("ANALYZE t")
            for name, call in GROUPED_CALLS.items():
                query = f"SELECT count(s) FROM (SELECT {call} AS s FROM t GROUP BY g) AS samples"
                times = bench.race({s: partial(run, query, s) for s in ("auto", "off")})
                work = f"{name}, {groups:,} groups{'' if is_known else ' taken for 10'}"
                # Groups that the planner did not foresee, and that find no room, leave row by row.
                is_foreseen = is_known or groups == 1000
                bench.ratio(
                    work,
                    times,
                    "auto",
                    "off",
                    1.5 if is_foreseen else 3,
                    None if is_foreseen else 1.5,
                )


def many_samples_to_plan(bench: Bench) -> None:
    parts = range(max(bench.scaled(2000), 2))
    bench.run("CREATE TABLE t (id int, w int) PARTITION BY LIST (id)")
    for part in parts:
        bench.run(f"CREATE TABLE t{part} PARTITION OF t FOR VALUES IN ({part})")
    bench.run(f"INSERT INTO t SELECT generate_series(0, {parts[-1]}), 1; ANALYZE t")
    samples = (f"SELECT weighted_sample_wor(id, w, 5) FROM t{part}" for part in parts)
    queries = {
        "cascade_sketch_partitions": "SELECT cascade_sketch_partitions('t', 'id', 'w', 5)",
        "UNION ALL of samples": " UNION ALL ".join(samples),
    }
    whole = "SELECT cascade_sketch_agg(id, w, 5) FROM t"
    for name, query in queries.items():
        compare(bench, f"{name}, {len(parts):,} partitions", query, "the parent", whole, 3)
    bench.run("DROP TABLE t")


def nested_levels(bench: Bench) -> None:
    def nested(order: str) -> str:
        query = "TABLE t"
        for _ in range(100):
            query = f"SELECT * FROM ({query}) AS s ORDER BY {order} LIMIT 50"
        return query

    with bench.table("1 + id % 5 AS w", 1000):
        hard, easy = nested("weighted_random(w)"), nested("random()")
        compare(bench, "100 nested levels in random order", hard, "random()", easy, 3)
