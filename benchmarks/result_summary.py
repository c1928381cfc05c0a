"""The table and the figure that open docs/results.md, taken from the tables below them."""

from typing import Any

import numpy as np
from result_page import Cells, markdown

from emgbio.reporting.page import Picture

Tables = dict[str, list[Cells]]
SPLITS = {"myo_readings": ("within session 1", "sessions 1 and 2 to 3"), "myodisco": ("within day 1", "day 1 to 2")}
SHIFT = "`myo_shift`, after the shift"


def figure_of(tables: Tables, heading: str, names: tuple[str, ...], column: str) -> float:
    row = next((row for row in tables[heading] if tuple(row.values())[: len(names)] == names), {column: "nan"})
    return float(row[column].split()[0])


def summary(tables: Tables) -> str:
    def pair(heading: str, data: str, split: str, column: str) -> list[float]:
        return [figure_of(tables, heading, (f"`{data}`", split, method), column) for method in ("LDA", "Ours")]

    figures = {
        f"Trials identified in a later session, `{data}`": pair("Identity", data, splits[1], "Trial")
        for data, splits in SPLITS.items()
    } | {
        "Gestures after the band has moved, `myo_shift`: without adaptation, and adapted without labels": [
            figure_of(tables, "Adaptation", (SHIFT,), kind) for kind in ("`none`", "`unlabelled`")
        ],
        "Gestures in one session, `ninapro_db5`: balanced accuracy": pair(
            "Gestures", "ninapro_db5", "one session, with rest", "Balanced"
        ),
        "Joint angles, `ninapro_db5`: R²": [
            figure_of(tables, "Regression", (method,), "R²") for method in ("Ridge on Hudgins' features", "Ours")
        ],
    }
    return markdown([{"%": name, "Baseline": f"{a:.1f}", "Ours": f"{b:.1f}"} for name, (a, b) in figures.items()])


def picture(tables: Tables) -> bytes:
    def draw(figure: Any) -> None:
        *identities, shift = figure.subplots(1, 3, sharey=True)
        for plot, (data, splits) in zip(identities, SPLITS.items(), strict=True):
            for offset, method, label, colour in ((-0.2, "LDA", "LDA baseline", "0.65"), (0.2, "Ours", "emgbio", "C0")):
                heights = [figure_of(tables, "Identity", (f"`{data}`", split, method), "Trial") for split in splits]
                plot.bar_label(plot.bar(np.arange(2) + offset, heights, 0.38, color=colour, label=label), fmt="%.0f")
            plot.set_xticks([0, 1], ["same session", "band put on again"])
            plot.set(title=f"Identity, {data}", ylim=(0, 110))
        kinds = {"not\nadapted": "`none`", "adapted,\nno labels": "`unlabelled`", "adapted,\nlabels": "`labelled`"}
        heights = [figure_of(tables, "Adaptation", (SHIFT,), kind) for kind in kinds.values()]
        shift.bar_label(shift.bar(list(kinds), heights, 0.6, color=["#9ecae1", "C0", "C0"]), fmt="%.0f")
        shift.set_title("Gestures after a shift, myo_shift")
        identities[0].set_ylabel("correct (%)")
        figure.legend(*identities[0].get_legend_handles_labels(), loc="outside lower left", ncols=2)

    return Picture.drawn("gap", "", (9, 2.9), draw).png
