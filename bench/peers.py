"""Time against k, for us, the idiom, and the tools that people leave the database for."""

from functools import partial
from pathlib import Path

import duckdb
import matplotlib.pyplot as plt
import numpy as np
from datasketches import var_opt_sketch
from harness import Bench, Contender, Times, milliseconds, print_table, progress
from numpy.typing import NDArray
from queries import SUM, UNIFORM, idiom, sample
from scans import indexed, under

ONE_WORKER = "max_parallel_workers_per_gather = 1"

Columns = tuple[NDArray[np.int64], NDArray[np.float64]]

OURS = ("weighted_sample_wor, with an index", "the same, no index", "the same, two processes")


def fetch(bench: Bench) -> Columns:
    """Reads the table with binary COPY, straight into arrays."""
    data = bytearray()
    with bench.connection.cursor().copy("COPY t (id, w) TO STDOUT (FORMAT binary)") as copy:
        for block in copy:
            data += block
    layout = np.dtype([("", ">i2"), ("", ">i4"), ("id", ">i8"), ("", ">i4"), ("w", ">f8")])
    rows = np.frombuffer(data, layout, count=bench.rows, offset=19)
    return rows["id"].astype(np.int64), rows["w"].astype(np.float64)


def numpy_choice(columns: Columns, k: int) -> None:
    ids, weights = columns
    np.random.default_rng().choice(ids, size=k, replace=False, p=weights / weights.sum())


def varopt(ids: list[int], weights: list[float], k: int) -> None:
    sketch = var_opt_sketch(k)
    for item, weight in zip(ids, weights, strict=True):
        sketch.update(item, weight)
    list(sketch)


def draw_chart(times: dict[int, Times], rows: int, path: Path) -> None:
    plt.switch_backend("svg")
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "chart"})
    figure, axes = plt.subplots(figsize=(9, 4.2), layout="constrained")
    for name in next(iter(times.values())).rounds:
        in_postgres = name in (*OURS, "sum(w)", "ORDER BY idiom")
        axes.loglog(
            list(times),
            [race.best(name) for race in times.values()],
            "o-" if in_postgres else ".--",
            label=name,
            linewidth=3 if name in OURS else 1.5,
        )
    axes.set(xlabel="k", ylabel="seconds", title=f"A weighted sample of k from {rows:,} rows")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right center", title="solid lines: inside PostgreSQL")
    figure.savefig(path, metadata={"Date": None, "Creator": None})
    progress(f"wrote {path}")


def peers(bench: Bench, chart: Path) -> None:
    times = {}
    with indexed(bench, UNIFORM):
        columns = fetch(bench)
        lists = [column.tolist() for column in columns]
        duck = duckdb.connect()
        duck.register("arrays", {"id": columns[0], "w": columns[1]})
        duck.execute("CREATE TABLE t AS FROM arrays")

        def fetch_and_choose(k: int) -> None:
            numpy_choice(fetch(bench), k)

        def ask_duckdb(k: int) -> None:
            duck.execute(idiom(k)).fetchall()

        for k in sorted({1, 50, *map(bench.scaled, (1000, 100_000, 1_000_000))}):
            progress(f"k = {k:,}")
            contenders: dict[str, Contender] = {
                OURS[0]: sample(k),
                OURS[1]: under(bench, "sweep", sample(k)),
                OURS[2]: under(bench, "sweep", f"SET LOCAL {ONE_WORKER}; {sample(k)}"),
                "sum(w)": SUM,
                "ORDER BY idiom": idiom(k),
                "NumPy, with fetch": partial(fetch_and_choose, k),
                "NumPy, in memory": partial(numpy_choice, columns, k),
                "DuckDB, own copy": partial(ask_duckdb, k),
                "VarOpt, in memory": partial(varopt, lists[0], lists[1], k),
            }
            times[k] = bench.race(contenders)
    print_table(
        ["Contender", *(f"k = {k:,}" for k in times)],
        [
            [name, *(milliseconds(race.best(name)) for race in times.values())]
            for name in contenders
        ],
    )
    draw_chart(times, bench.rows, chart)
