"""The other samplers, and windows."""

from harness import CLOSE_RACE, Bench
from queries import SUM, UNIFORM


def one_scan(bench: Bench) -> None:
    ours = {
        "weighted_choice": "SELECT weighted_choice(id, w) FROM t",
        "With replacement, k = 1,000": "SELECT cardinality(weighted_sample_wr(id, w, 1000)) FROM t",
    }
    with bench.table(f"{UNIFORM} AS w"):
        times = bench.race({"sum": SUM} | ours, CLOSE_RACE)
    for name in ours:
        bench.ratio(name, times, name, "sum", 1.10)


def many_draws(bench: Bench) -> None:
    rows = bench.scaled(1_000_000)
    by_bucket = f"""
        WITH sums AS MATERIALIZED (
            SELECT array_agg(id) AS ids, array_agg(upto) AS ends, max(upto) AS total
            FROM (SELECT id, sum(w) OVER (ROWS UNBOUNDED PRECEDING) AS upto FROM t) AS running)
        SELECT cardinality(array_agg(ids[width_bucket(random() * total, ends) + 1]))
        FROM (SELECT ids, ends, total, generate_series(1, {rows}) FROM sums) AS draws"""
    with bench.table(f"{UNIFORM} AS w", rows):
        ours = f"SELECT cardinality(weighted_sample_wr(id, w, {rows})) FROM t"
        times = bench.race({"ours": ours, "width_bucket": by_bucket}, 7)
    bench.ratio(
        f"{rows:,} draws with replacement, as many rows", times, "ours", "width_bucket", 0.5
    )


def over(frame: str, table: str = "t") -> str:
    return f"""SELECT count(sample) FROM (
                   SELECT weighted_sample_wor(id, w, 5) OVER (ROWS {frame} PRECEDING) AS sample
                   FROM {table}) AS frames"""


def windows(bench: Bench) -> None:
    rows, wide = bench.scaled(1_000_000), bench.scaled(100_000)
    with bench.table(f"{UNIFORM} AS w", rows), bench.table(f"{UNIFORM} AS w", 4 * rows, "long"):
        times = bench.race({"ours": over(str(wide)), "frame of 100": over("100")}, 5)
        bench.ratio(f"Sliding frame of {wide:,}, k = 5", times, "ours", "frame of 100", 2.5)
        quarter = f"{rows:,} rows"
        times = bench.race({"ours": over("UNBOUNDED", "long"), quarter: over("UNBOUNDED")})
        bench.ratio(f"Growing frame, k = 5, {4 * rows:,} rows", times, "ours", quarter, 4.4)


def family(bench: Bench) -> None:
    one_scan(bench)
    many_draws(bench)
    windows(bench)
