"""Consistent samples, tickets, and a draw for each row."""

import subprocess
import sys
from hashlib import sha256
from pathlib import Path
from tempfile import NamedTemporaryFile

from harness import Bench, Contender
from queries import SUM, UNIFORM, idiom
from scans import under

VERIFIER = Path(__file__).resolve().parents[1] / "bin/cascade_verify.py"


def consistent(k: int, key: str = "id") -> str:
    return f"SELECT cardinality(weighted_sample_consistent({key}, w, {k}, 2026)) FROM t"


def samples(bench: Bench) -> None:
    def race(work: str, query: str, limit: float) -> None:
        contenders: dict[str, Contender] = {"sweep": query, "aggregate": under(bench, "off", query)}
        times = bench.race({"sum": SUM, **contenders})
        for name in contenders:
            bench.ratio(f"Consistent, {work}, {name}", times, name, "sum", limit)

    with bench.table(f"{UNIFORM} AS w"):
        race("k = 1,000, bigint keys", consistent(1000), 2.5)
        with bench.settings(max_parallel_workers_per_gather=1):
            race("two processes", consistent(1000), 2.5)
        k = bench.scaled(1_000_000)
        times = bench.race({"ours": consistent(k), "idiom": idiom(k)}, 2)
        bench.ratio(f"Consistent, k = {k:,}", times, "ours", "idiom", 0.8)
        by_ticket = "SELECT id FROM t ORDER BY weighted_ticket(id, w, 2026) LIMIT 50"
        times = bench.race({"ours": by_ticket, "sum": SUM})
        bench.ratio("ORDER BY weighted_ticket LIMIT 50", times, "ours", "sum", 8)
        arrays(bench)
    with bench.table(f"{UNIFORM} AS w, md5(id::text)::uuid AS key"):
        race("k = 1,000, uuid keys", consistent(1000, "key"), 3.0)
    verifier(bench)


def arrays(bench: Bench) -> None:
    def choice(size: int) -> str:
        numbers = f"ARRAY{list(range(1, size + 1))}"
        return f"SELECT count(array_weighted_choice({numbers}, {numbers})) FROM t"

    times = bench.race(
        {"3": choice(3), "1,000": choice(1000), "random()": "SELECT count(random()) FROM t"}, 5
    )
    for size, limit in (("3", 1.5), ("1,000", 2.5)):
        bench.ratio(f"array_weighted_choice of {size}", times, size, "random()", limit)


def verifier(bench: Bench) -> None:
    keys = [str(key) for key in range(1, bench.scaled(1_000_000) + 1)]
    prefix = sha256(b"2026").hexdigest()

    def hash_keys() -> None:
        for key in keys:
            sha256((prefix + key).encode()).digest()

    with NamedTemporaryFile("w") as file:
        file.writelines(f"{key},{int(key) / 7}\n" for key in keys)
        file.flush()
        command = [sys.executable, str(VERIFIER), "2026", "50", file.name, "bigint", "float8"]
        times = bench.race({"ours": lambda: subprocess.check_output(command), "hashing": hash_keys})
    bench.ratio(f"The verifier, {len(keys):,} rows", times, "ours", "hashing", 8)
