"""Pictures of decisions among classes."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtri

from emgbio.metrics.curves import Curve, cumulative_match
from emgbio.metrics.decisions import Scored
from emgbio.metrics.rates import confusion
from emgbio.reporting.page import Picture
from emgbio.reporting.planes import thinned_ticks

DET_TICKS = np.array([0.001, 0.01, 0.05, 0.2, 0.5])


def confusion_picture(folds: Sequence[Scored], label: str) -> Picture:
    caption = f"Windows by true and predicted {label}, as shares of each row. A grey row was not tested."
    return Picture.drawn("confusion", caption, (5.2, 4.4), partial(_confusion, folds, label))


def verification_pictures(folds: Sequence[Scored]) -> list[Picture]:
    trade_off = "Detection error trade-off over pairs of a trial and a claimed person; the EER is on the diagonal."
    matches = "Cumulative match: trials whose person is among the best k."
    return [
        Picture.drawn("det", trade_off, (4.4, 4.4), partial(_det, folds)),
        Picture.drawn("cmc", matches, (4.4, 3.2), partial(_cmc, folds)),
    ]


def _confusion(folds: Sequence[Scored], label: str, figure: Any) -> None:
    classes, counts = confusion(folds)
    plot = figure.subplots()
    totals = counts.sum(axis=1, keepdims=True)
    plot.set_facecolor("0.75")  # shows through the rows of classes that are not tested
    image = plot.imshow(counts / np.where(totals, totals, np.nan), cmap="Blues", vmin=0, vmax=1)
    plot.set_xticks(*thinned_ticks(classes, 26), rotation=90)
    plot.set_yticks(*thinned_ticks(classes, 26))
    plot.set(xlabel=f"predicted {label}", ylabel=f"true {label}")
    figure.colorbar(image, shrink=0.8, label="share of windows")


def _det(folds: Sequence[Scored], figure: Any) -> None:
    plot = figure.subplots()
    limits = ndtri([0.0005, 0.7])
    for scored in folds:
        rates = Curve(scored.trial_scores, scored.genuine).rates()
        plot.plot(*(ndtri(np.clip(rate, 0.0006, 0.999)) for rate in rates), color="C0")
    plot.plot(limits, limits, ":", color="grey")
    labels = [f"{tick:.1%}".replace(".0", "") for tick in DET_TICKS]
    plot.set_xticks(ndtri(DET_TICKS), labels)
    plot.set_yticks(ndtri(DET_TICKS), labels)
    plot.set(xlim=limits, ylim=limits, xlabel="false accepts (FAR)", ylabel="false rejects (FRR)")


def _cmc(folds: Sequence[Scored], figure: Any) -> None:
    plot = figure.subplots()
    for scored in folds:
        matches = cumulative_match(scored.trial_scores, scored.labels)
        plot.plot(np.arange(1, len(matches) + 1), matches, ".-", color="C0")
    plot.xaxis.get_major_locator().set_params(integer=True)
    plot.set(xlabel="rank k", ylabel="share of trials")
