"""True and predicted values over time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from emgbio.metrics.traces import Traces
from emgbio.reporting.page import Picture

MOST_OUTPUTS, MOST_WINDOWS = 4, 1200


def traces_picture(folds: Sequence[Traces]) -> Picture:
    """Of a typical fold and a spread of its outputs, so that the picture does not flatter."""
    r2 = [traces.per_output()["r2"][0] for traces in folds]
    middle = int(np.argsort([np.nanmean(each) for each in r2])[len(folds) // 2])
    traces, scores = folds[middle], r2[middle]
    ranked = [output for output in np.argsort(-scores) if np.isfinite(scores[output])]
    shown = [ranked[place] for place in np.unique(np.linspace(0, len(ranked) - 1, MOST_OUTPUTS).round().astype(int))]
    rows = _some_trials(traces)
    breaks = np.flatnonzero(np.diff(traces.owner[rows])) + 1
    breaks = breaks if len(breaks) < len(rows) - 1 else breaks[:0]  # unless each trial is a single point

    def draw(figure: Any) -> None:
        plots = figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
        x = np.insert(np.arange(len(rows), dtype=float), breaks, np.nan)
        for plot, output in zip(plots, shown, strict=True):
            for name, values, colour in (("true", traces.true, "0.25"), ("predicted", traces.predicted, "C0")):
                plot.plot(x, np.insert(values[rows, output], breaks, np.nan), color=colour, linewidth=0.9, label=name)
            plot.set(ylabel=traces.outputs[output][:30])
            plot.set_title(f"R² {scores[output]:.2f}", loc="left")
        plots[-1].set_xlabel("window, with the trials laid end to end")
        figure.legend(*plots[0].get_legend_handles_labels(), loc="outside upper right", ncols=2)

    which = f" of {traces.fold}, the median fold" if len(folds) > 1 else ""
    caption = f"Test trials{which}. Outputs run from the best predicted to the worst."
    return Picture.drawn("traces", caption, (10, 0.8 + 1.5 * len(shown)), draw, personal=True)


def _some_trials(traces: Traces) -> np.ndarray:
    """The windows of trials taken in turn from each gesture, up to `MOST_WINDOWS`."""
    turn = traces.table.groupby("gesture").cumcount().to_numpy()
    return np.sort(np.argsort(turn[traces.owner], kind="stable")[:MOST_WINDOWS])
