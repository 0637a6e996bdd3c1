"""The benchmark's command line. scripts/bench runs it, with a server ready."""

import argparse
import os
import subprocess
from collections.abc import Callable
from pathlib import Path

import consistent
import family
import feed
import peers
import plan_choice
import proportional
import rules
import sampling
import scans
import shop
import shuffle
import sketches
import slow_spots
from harness import Bench, print_table, progress


def main(build: Path) -> None:
    of_the_aggregate: dict[str, Callable[[Bench], object]] = {
        "small-k": sampling.small_k,
        "large-k": sampling.large_k,
        "hard-weights": sampling.hard_weights,
        "extreme-numerics": sampling.extreme_numerics,
        "groups": sampling.groups,
        "values": sampling.values,
        "parallel": sampling.parallel,
        "memory": sampling.memory,
        "family": family.family,
        "sketches": sketches.sketches,
        "row-by-row": sketches.row_by_row,
    }
    sections = of_the_aggregate | {
        "feed": lambda bench: feed.feed(bench, options.chart.with_name("feed.svg")),
        "sweeps": scans.sweeps,
        "probes": scans.probes,
        "probe-growth": scans.growth,
        "shop": shop.shop,
        "shuffle": shuffle.shuffle,
        "queue": shuffle.queue,
        "plan-choice": plan_choice.plan_choice,
        "cancel": scans.cancel,
        "overheads": scans.overheads,
        "cold-and-busy": scans.cold_and_busy,
        "consistent": consistent.samples,
        "pps": proportional.samples,
        "quotas": rules.quotas_and_budgets,
        "allocation": proportional.allocation,
        "log-weights": proportional.log_weights,
        "slow-spots": slow_spots.slow_spots,
        "growth": sampling.growth,
        "peers": lambda bench: peers.peers(bench, options.chart),
        "core": lambda bench: subprocess.run([build / "core_bench", str(bench.rows)], check=True),
    }
    parser = argparse.ArgumentParser(prog="scripts/bench")
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(sections)}; default: all")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to see that it works")
    parser.add_argument(
        "--chart",
        type=Path,
        default=build / "time-against-k.svg",
        help="feed.svg goes beside it",
    )
    options: argparse.Namespace = parser.parse_args()
    if unknown := set(options.sections) - set(sections):
        parser.error(f"unknown section: {', '.join(unknown)}")

    bench = Bench(shrink=500 if options.quick else 1)
    bench.run("CREATE EXTENSION cascade_sample; CREATE EXTENSION pg_prewarm")
    for name in options.sections or sections:
        progress(f"== {name}")
        with bench.settings(scan="off" if name in of_the_aggregate else "auto"):
            sections[name](bench)
    if bench.targets:
        print_table(["Work", "Ours", "Beside", "Result (median round)", "Target"], bench.targets)
    if options.quick:
        print("\nQuick mode: these figures mean nothing.")


if __name__ == "__main__":
    main(Path(os.environ["CASCADE_BENCH_BUILD"]))
