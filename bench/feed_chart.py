"""The README's chart: each query of the feed, beside the idiom and DuckDB."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import matplotlib.pyplot as plt


@dataclass(frozen=True)
class Measured:
    """A query's pages, and each contender's seconds."""

    name: str
    pages: float
    ours: float
    idiom: float
    duckdb: float


def draw_chart(groups: dict[str, Sequence[Measured]], posts: int, path: Path) -> None:
    plt.switch_backend("svg")
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "chart", "font.size": 9})
    figure, panels = plt.subplots(
        len(groups),
        sharex=True,
        figsize=(8, 7),
        layout="constrained",
        height_ratios=[len(queries) for queries in groups.values()],
    )
    for axes, (title, queries) in zip(panels, groups.items(), strict=True):
        names = [query.name for query in queries]
        for label, style, seconds in (
            ("ORDER BY idiom", "kx", [query.idiom for query in queries]),
            ("DuckDB, two cores", "C1D", [query.duckdb for query in queries]),
            ("cascade_sample", "C0o", [query.ours for query in queries]),
        ):
            axes.semilogx([1000 * time for time in seconds], names, style, label=label)
        axes.set(ylabel=title, ylim=(len(names) - 0.4, -0.6))
        axes.grid(alpha=0.3)
    panels[0].set_title(f"A feed's queries on {posts:,} rows")
    panels[-1].set_xlabel("milliseconds")
    panels[-1].xaxis.set_major_formatter("{x:,g}")
    figure.align_ylabels()
    figure.legend(handles=panels[0].lines[::-1], loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(path, metadata={"Date": None, "Creator": None})
