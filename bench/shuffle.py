"""Rows in random order, through filters, joins and locks, on the shop's tables."""

import re
import subprocess
import tempfile
from pathlib import Path

from harness import Bench, Contender, print_table
from queries import IDIOM_KEY
from scans import under
from shop import SUM, duckdb_copy, index, tables

JOINS = """FROM items AS i JOIN sellers AS s ON s.id = i.seller
           WHERE s.is_active AND NOT EXISTS (SELECT FROM seen WHERE visitor = 7 AND item = i.id)"""
JOINED_ROWS = f"SELECT i.*, s.name {JOINS} ORDER BY weighted_random(i.w) LIMIT 50"
JOINED_SAMPLE = f"SELECT weighted_sample_wor(i.id, i.w, 50) {JOINS}"
JOINED_SUM = f"SELECT sum(i.w) {JOINS}"
FEEDS = """SELECT count(id) FROM generate_series(1, 100) AS visitors(id_of_visitor), LATERAL (
               SELECT id FROM items
               WHERE NOT EXISTS (SELECT FROM seen WHERE visitor = id_of_visitor AND item = id)
               ORDER BY weighted_random(w) LIMIT 10) AS feed"""


def rows_by(key: str = "weighted_random(w)", where: str = "") -> str:
    return f"SELECT * FROM items {where} ORDER BY {key} LIMIT 50"


def with_an_index(bench: Bench) -> None:
    with index(bench, "w"):
        bench.speedup("Whole rows, index on w", rows_by(), "sum", SUM, 500, 1000)
        for work, query in (("Joins", JOINED_ROWS), ("The aggregate over joins", JOINED_SAMPLE)):
            bench.speedup(f"{work}, index on w", query, "their sum", JOINED_SUM, 300, 1000)
        times = bench.race({"ours": FEEDS, "sum": SUM}, 5)
        bench.ratio("Ten unseen items for each of 100 visitors", times, "ours", "sum", 0.1, 0.03)


def with_no_index(bench: Bench) -> None:
    half = "WHERE shop < 500"
    for work, query, total, must, aim in (
        ("Whole rows, no index", rows_by(), SUM, 0.4, 0.25),
        ("The same, a filter that keeps half", rows_by(where=half), f"{SUM} {half}", 0.35, 0.25),
        ("Joins, no index", JOINED_ROWS, JOINED_SUM, 0.25, 0.12),
        ("The aggregate over joins, no index", JOINED_SAMPLE, JOINED_SUM, 0.25, 0.12),
    ):
        bench.ratio(work, bench.race({"ours": query, "sum": total}, 5), "ours", "sum", must, aim)
    with bench.settings(**{"cascade_sample.order_by_random": "on"}):
        bench.speedup("ORDER BY random(), no index", rows_by("random()"), "sum", SUM, 500, 2000)


def beside_duckdb(bench: Bench) -> None:
    text = "SELECT id, w FROM items ORDER BY {} LIMIT 50"
    with duckdb_copy(bench) as duck, bench.settings(max_parallel_workers_per_gather=1):
        contenders: dict[str, Contender] = {
            "ours": text.format("weighted_random(w)"),
            "DuckDB": lambda: duck.execute(text.format(IDIOM_KEY)).fetchall(),
        }
        times = bench.race(contenders, 7)
    bench.ratio("Rows, no index, two processes", times, "ours", "DuckDB", 1.5, 1.0)


def plain_sort(bench: Bench) -> None:
    def all_by(key: str) -> str:
        return f"SELECT count(id) FROM (SELECT id FROM items ORDER BY {key}) AS shuffled"

    for work, query, must, rounds in (("LIMIT 50", rows_by, 1.25, 3), ("no limit", all_by, 2, 1)):
        ours = under(bench, "off", query("weighted_random(w)"))
        times = bench.race({"ours": ours, "idiom": query(IDIOM_KEY)}, rounds)
        bench.ratio(f"The plain sort, {work}", times, "ours", "idiom", must, 1.0)


def shuffle(bench: Bench) -> None:
    with bench.settings(work_mem="'4MB'", maintenance_work_mem="'1GB'"), tables(bench):
        for part in (with_an_index, with_no_index, beside_duckdb, plain_sort):
            part(bench)


def queue(bench: Bench) -> None:
    """Two clients take a job at a time until none is left, with no vacuum meanwhile."""
    stages, clients = 5, 2
    each = max(bench.scaled(50_000) // stages // clients, 1)
    jobs = stages * clients * each
    bench.run(
        f"""CREATE TABLE jobs AS
            SELECT id, 0.01 + random() AS w FROM generate_series(1, {jobs}) AS id;
            ALTER TABLE jobs ADD PRIMARY KEY (id); CREATE INDEX ON jobs (w); ANALYZE jobs;
            CREATE TABLE taken (id int)"""
    )
    lines = []
    with tempfile.TemporaryDirectory() as directory:
        script = Path(directory, "take")
        script.write_text(
            """WITH job AS (
                   DELETE FROM jobs WHERE id = (
                       SELECT id FROM jobs ORDER BY weighted_random(w)
                       LIMIT 1 FOR UPDATE SKIP LOCKED)
                   RETURNING id)
               INSERT INTO taken TABLE job;"""
        )
        command = ["pgbench", "-n", "-c", str(clients), "-t", str(each), "-f", str(script)]
        for _ in range(stages):
            left = bench.value("SELECT count(*) FROM jobs")
            report = subprocess.run(command, check=True, capture_output=True, text=True).stdout
            lines.append([f"{left:,}", re.findall(r"latency average = (.*)", report)[0]])
    print_table(["A queue: jobs left", "To take each of the next fifth"], lines)
    taken, distinct = bench.run("SELECT count(*), count(DISTINCT id) FROM taken").fetchall()[0]
    result = f"{taken:,} taken, {distinct:,} different"
    bench.record(f"A queue of {jobs:,}", "", "", result, "each once", taken == distinct == jobs)
    bench.run("DROP TABLE jobs, taken")
