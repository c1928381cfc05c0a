"""The plain charts that studies and comparisons share."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from emgbio.reporting.page import Picture

Interval = tuple[float, float]


def dot_chart(
    name: str, caption: str, xlabel: str, points: Sequence[tuple[str, float, Interval]], reference: float | None = None
) -> Picture:
    """A row per (label, value, interval)."""

    def draw(figure: Any) -> None:
        plot = figure.subplots()
        for row, (_, value, interval) in enumerate(points):
            plot.plot(interval, [row, row], color="C0", alpha=0.5)
            plot.plot(value, row, "o", color="C0")
        if reference is not None:
            plot.axvline(reference, linestyle=":", color="grey")
        plot.set_yticks(range(len(points)), [label[:60] for label, _, _ in points])
        plot.set(xlabel=xlabel, ylim=(len(points) - 0.5, -0.5))

    return Picture.drawn(name, caption, (7.5, min(40, 1 + 0.25 * len(points))), draw)


def line_chart(
    name: str,
    caption: str,
    labels: tuple[str, str],
    lines: Mapping[str, Sequence[tuple[float, float | None]]],
    chosen: float | None = None,
) -> Picture:
    """Named lines of (x, y) with whole-numbered x; a missing y leaves a gap. `chosen` marks an x."""

    def draw(figure: Any) -> None:
        plot = figure.subplots()
        for line, points in lines.items():
            plot.plot(*np.array(points, dtype=float).T, "o-", label=line)
        if chosen is not None:
            plot.axvline(chosen, linestyle=":", color="grey", label="chosen")
        plot.xaxis.get_major_locator().set_params(integer=True)
        plot.set(xlabel=labels[0], ylabel=labels[1])
        plot.legend()

    return Picture.drawn(name, caption, (6.5, 3.8), draw)


def matrix_chart(
    name: str, caption: str, labels: tuple[str, str], rows: Sequence[str], columns: Sequence[str], values: np.ndarray
) -> Picture:
    """`values` is (row, column), with NaN where there is none."""

    def draw(figure: Any) -> None:
        plot = figure.subplots()
        figure.colorbar(plot.imshow(values, cmap="viridis", aspect="auto"), shrink=0.8)
        plot.set_xticks(range(len(columns)), columns, rotation=90 if max(map(len, columns)) > 2 else 0)
        plot.set_yticks(range(len(rows)), [row[:60] for row in rows])
        plot.set(xlabel=labels[0], ylabel=labels[1])

    return Picture.drawn(name, caption, (min(14, 4 + 0.25 * len(columns)), min(40, 1.8 + 0.25 * len(rows))), draw)
