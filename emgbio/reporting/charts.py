"""The plain charts that studies and comparisons share."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from emgbio.reporting.page import Picture

Interval = tuple[float, float]
LONGEST_LABEL = 80


def _inches(labels: Sequence[str]) -> float:
    """The room that the longest needs."""
    return 0.075 * min(LONGEST_LABEL, max(map(len, labels), default=0))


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
        plot.set_yticks(range(len(points)), [label[:LONGEST_LABEL] for label, _, _ in points])
        plot.set(xlabel=xlabel, ylim=(len(points) - 0.5, -0.5))

    return Picture.drawn(
        name, caption, (5 + _inches([label for label, _, _ in points]), min(40, 1 + 0.25 * len(points))), draw
    )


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
    name: str,
    caption: str,
    labels: tuple[str, str],
    rows: Sequence[str],
    columns: Sequence[str],
    values: np.ndarray,
    unit: str,
) -> Picture:
    """`values` is (row, column), with NaN where there is none. `unit` says what they are."""

    def draw(figure: Any) -> None:
        plot = figure.subplots()
        figure.colorbar(plot.imshow(values, cmap="viridis", aspect="auto"), shrink=min(1, 12 / len(rows)), label=unit)
        for (row, column), value in np.ndenumerate(values) if values.size <= 120 and len(columns) <= 12 else ():
            if np.isfinite(value):
                dark = value < (np.nanmin(values) + np.nanmax(values)) / 2 or np.nanmin(values) == np.nanmax(values)
                plot.text(column, row, f"{value:.2f}", ha="center", va="center", color="white" if dark else "black")
        plot.set_xticks(range(len(columns)), columns, rotation=90 if max(map(len, columns)) > 2 else 0)
        plot.set_yticks(range(len(rows)), [row[:LONGEST_LABEL] for row in rows])
        plot.set(xlabel=labels[0], ylabel=labels[1])

    width = 2 + _inches(rows) + max(2.5, min(0.45 * len(columns), 5.5), min(0.2 * len(columns), 9))
    height = 1 + 0.25 * len(rows) + (_inches(columns) if max(map(len, columns)) > 2 else 0)
    return Picture.drawn(name, caption, (width, min(40, max(2.2, height))), draw)
