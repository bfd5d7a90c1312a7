"""Plots a number against a varied key, with a line for each setting of the other keys."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from orchestrator.experiments.rows import Row, mixed_versions
from orchestrator.experiments.statistics import grouped, mean_of, whole

# Okabe and Ito's colours, with markers, so that no two lines differ by red and green alone.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "os^Dv"


def plot(
    file: Path, rows: list[Row], keys: Sequence[str], number: str, paper: Sequence[float] = ()
) -> None:
    with rc_context({"text.parse_math": False}):  # users' text stays text
        figure = Figure(figsize=(6.4, 3.8), layout="constrained")
        draw(figure.subplots(), rows, keys, number, paper)
        file.parent.mkdir(exist_ok=True)
        figure.savefig(file, dpi=130)


def draw(
    axes: Axes, rows: list[Row], keys: Sequence[str], number: str, paper: Sequence[float] = ()
) -> None:
    """The x axis is the first key whose values are numbers.

    `paper` has a value for each x, in the order in which `rows` first have them.
    """
    numeric = [key for key in keys if all(type(row[key]) in (int, float) for row in rows)]
    across = (numeric or keys)[0]
    others = [key for key in keys if key != across]

    def places(points: list[list[Row]]) -> list[Any]:
        return [point[0][across] if numeric else str(point[0][across]) for point in points]

    styles = zip(itertools.cycle(COLOURS), itertools.cycle(MARKERS))
    for line, (colour, marker) in zip(grouped(rows, others), styles, strict=False):
        points = grouped(sorted(line, key=lambda row: row[across]) if numeric else line, [across])
        means = [mean_of(row.get(number) for row in whole(point)) for point in points]
        axes.errorbar(
            places(points),
            [float("nan") if mean.value is None else mean.value for mean in means],
            [mean.ci95 or 0.0 for mean in means],
            color=colour,
            marker=marker,
            linestyle="-" if numeric else "",
            capsize=3,
            label=", ".join(f"{key} = {line[0][key]}" for key in others) or "Motefield",
        )
    if paper:
        axes.plot(places(grouped(rows, [across])), paper, "kx", markersize=9, label="the paper")
    if others or paper:
        axes.legend(frameon=False)
    axes.set(xlabel=across, ylabel=f"{number}\nmean and 95 % interval")
    if mixed := mixed_versions(rows):
        axes.set_title(mixed["warning"], fontsize="small")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
