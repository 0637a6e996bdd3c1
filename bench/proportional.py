"""Inclusion in proportion to weight, allocation, and log-weights."""

from functools import partial

from harness import Bench
from peers import fetch, varopt
from queries import HEAVY_TAILED, SUM, UNIFORM, idiom, per_group
from scans import require, under


def pps(k: int) -> str:
    return f"SELECT cardinality(weighted_sample_pps(id, w, {k})) FROM t"


def small_k(bench: Bench, shape: str) -> None:
    for k in (50, 1000):
        require(bench, pps(k), "sweep")
        times = bench.race(
            {"sum": SUM, "sweep": pps(k), "aggregate": under(bench, "off", pps(k))}, 5
        )
        for name in ("sweep", "aggregate"):
            bench.ratio(f"PPS, {shape}, k = {k:,}, {name}", times, name, "sum", 1.25)


def samples(bench: Bench) -> None:
    large = bench.scaled(100_000)
    with bench.table(f"{UNIFORM} AS w"):
        small_k(bench, "uniform")
        times = bench.race({"ours": "SELECT pps_threshold(w, 1000) FROM t", "sum": SUM})
        bench.ratio("pps_threshold, k = 1,000", times, "ours", "sum", None)
        ids, weights = (column.tolist() for column in fetch(bench))
        for k in (1000, large):
            peer = partial(varopt, ids, weights, k)
            times = bench.race({"ours": pps(k), "idiom": idiom(k), "VarOpt": peer}, 2)
            bench.ratio(f"PPS, k = {k:,}", times, "ours", "idiom", 0.6)
            bench.ratio(f"PPS, k = {k:,}", times, "ours", "VarOpt", None)
    with bench.table(f"{HEAVY_TAILED} AS w, floor(random() * 1000)::int AS g"):
        small_k(bench, "Pareto")
        ours = per_group("weighted_sample_pps(id, w, 50)")
        times = bench.race({"ours": ours, "grouped sum": per_group("sum(w)")})
        bench.ratio("PPS, Pareto, 1,000 groups, k = 50", times, "ours", "grouped sum", 1.5)
    with bench.table(f"exp(500 * id::float8 / {bench.rows}) AS w"):
        k = bench.scaled(10_000)
        times = bench.race({"ours": pps(k), "idiom": idiom(k)}, 2)
        bench.ratio(f"PPS, k = {k:,}, weights rising over 500 e-folds", times, "ours", "idiom", 0.6)


def allocation(bench: Bench) -> None:
    def over_strata(call: str) -> str:
        return f"SELECT max(n) FROM (SELECT {call} OVER (ORDER BY id) AS n FROM t) AS strata"

    strata = bench.scaled(1_000_000)
    most = 2**63 - 1
    calls = {
        "total 3 a stratum": f"w, {3 * strata}",
        "the largest total": f"w, {most}",
        "the largest total, tied shares": f"tied, {most}",
        "numeric shares with bounds": f"w_numeric, {30 * strata}, tied % 3, tied + 2",
    }
    columns = f"{HEAVY_TAILED} AS w, 1 + id % 100 AS tied, ({UNIFORM})::numeric / 7 AS w_numeric"
    with bench.table(columns, strata):
        ours = {name: over_strata(f"weighted_allocation({call})") for name, call in calls.items()}
        times = bench.race({"rank()": over_strata("rank()"), **ours})
    for name in calls:
        bench.ratio(f"Allocation, {strata:,} strata, {name}", times, name, "rank()", 5)


def log_weights(bench: Bench) -> None:
    def by(weight: str) -> str:
        return f"SELECT cardinality(weighted_sample_wor(id, {weight}, 50)) FROM t"

    with bench.table("-20 * random() AS x, -30000 * random() AS wide"):
        times = bench.race(
            {"exp(x)": by("exp(x)"), "-20": by("exp_weight(x)"), "-30,000": by("exp_weight(wide)")}
        )
    for lowest, limit in (("-20", 3), ("-30,000", 6)):
        bench.ratio(f"exp_weight, x from {lowest} to 0", times, lowest, "exp(x)", limit)
