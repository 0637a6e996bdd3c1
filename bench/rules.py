"""Quotas and budgets, beside sum() and the windows that people write instead."""

from harness import Bench, Contender
from queries import IDIOM_KEY, SUM, UNIFORM
from scans import under

CALLS = {
    "Quota, 100,000 classes": "weighted_sample_quota(id, w, 50, author, 2)",
    "Quota, 10 classes that all fill": "weighted_sample_quota(id, w, 50, kind, 2)",
    "Quota, a class for each row": "weighted_sample_quota(id, w, 50, id, 1)",
    "Budget, about 50 rows": "weighted_sample_budget(id, w, tokens, 25000)",
}
BY_WINDOW = f"""SELECT count(id) FROM (
                    SELECT id FROM (
                        SELECT *, row_number() OVER (PARTITION BY author ORDER BY key) AS place
                        FROM (SELECT id, author, {IDIOM_KEY} AS key FROM t) AS keyed) AS placed
                    WHERE place <= 2 ORDER BY key LIMIT 50) AS drawn"""


def quotas_and_budgets(bench: Bench) -> None:
    columns = f"""{UNIFORM} AS w, (random() * 99999)::int AS author, (random() * 9)::int AS kind,
                  (random() * 1000)::int AS tokens"""
    with bench.table(columns):
        for work, call in CALLS.items():
            query = f"SELECT cardinality({call}) FROM t"
            contenders: dict[str, Contender] = {"sweep": query, "off": under(bench, "off", query)}
            times = bench.race({"sum": SUM, **contenders})
            bench.ratio(f"{work}, aggregate", times, "off", "sum", 1.5, 1.15)
            bench.ratio(f"{work}, sweep", times, "sweep", "sum", 0.5)
        times = bench.race({"window": BY_WINDOW, "sum": SUM}, 1)
        bench.ratio("The first quota, by a window", times, "window", "sum", None)
        call = CALLS["Quota, a class for each row"]
        for rows in (bench.rows // 100, bench.rows):
            query = f"SELECT {call} FROM t WHERE id <= {rows} GROUP BY id > 0"
            with bench.settings(scan="off", enable_sort="off"):
                memory = bench.plan(query)["Peak Memory Usage"]
            bench.record(f"Quota, k = 50, {rows:,} classes", f"{memory} kB", "", "", "", True)
