"""Inputs that strain one mechanism, each beside an ordinary input of the same size."""

from hashlib import sha256
from itertools import count, islice, product

from harness import Bench

SEED = "2026"
SEED_DIGITS = sha256(SEED.encode()).hexdigest()


def slow_spots(bench: Bench) -> None:
    one_tiny_weight(bench)
    lists_that_are_not_literals(bench)
    lists_in_plpgsql(bench)
    crowded_hashes(bench)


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
    crowded = list(islice((key for key in count() if hash_of(key)[28] < 32), size))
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
