"""The sections of a run's report."""

from functools import partial
from typing import Any

import numpy as np
import torch
from scipy.special import ndtri

from emgbio.datasets.trials import Trials
from emgbio.evaluation.metrics import confusion
from emgbio.evaluation.scoring import Scored
from emgbio.evaluation.verification import Curve, cumulative_match
from emgbio.pipeline import Pipeline
from emgbio.reporting.page import Picture, Section
from emgbio.reporting.planes import draw_planes, thinned_ticks
from emgbio.reporting.tables import classes_line, metric_rows, split_line

DET_TICKS = np.array([0.001, 0.01, 0.05, 0.2, 0.5])
EXAMPLES = 3


def run_title(metrics: dict[str, Any]) -> str:
    run = metrics["run"]
    marks = "".join(f" ({mark})" for mark in ("simulated", "optimistic") if metrics[mark])
    return (
        f"{run['task'].capitalize()} on {run['dataset']}{marks}: {run['transform']} + {run['model']}, {run['protocol']}"
    )


def run_sections(
    metrics: dict[str, Any], pipelines: list[Pipeline], folds: list[Scored], train: Trials
) -> list[Section]:
    identity = metrics["run"]["task"] == "identity"
    label = "subject" if identity else "gesture"
    caption = f"Windows by true and predicted {label}, as shares of each row."
    decisions = [Picture.drawn("confusion", caption, (5.2, 4.4), partial(_confusion, folds, label))]
    if identity:
        caption = "Detection error trade-off over pairs of a trial and a claimed person; the EER is on the diagonal."
        decisions.append(Picture.drawn("det", caption, (4.4, 4.4), partial(_det, folds)))
        caption = "Cumulative match: trials whose person is among the best k."
        decisions.append(Picture.drawn("cmc", caption, (4.4, 3.2), partial(_cmc, folds)))
    sections = [
        Section(
            "Results",
            [f"{metrics['data']}. {classes_line(metrics)} {metrics['parameters']:,} parameters.", split_line(metrics)],
            [metric_rows(metrics)],
        ),
        Section("Decisions", pictures=decisions),
    ]
    if histories := [pipeline.about["history"] for pipeline in pipelines if "history" in pipeline.about]:
        caption = "Training loss (blue) and validation (orange), a line per fold."
        sections.append(
            Section("Learning", pictures=[Picture.drawn("learning", caption, (9, 3), partial(_learning, histories))])
        )
    caption = f"A training window of different {label}s after the transform, of shape {pipelines[0].axes.shape}."
    examples = Picture.drawn(
        "examples", caption, (10, 6), partial(_examples, pipelines[0], train, label), personal=True
    )
    by_fold = [{key: value for key, value in fold.items() if not isinstance(value, dict)} for fold in metrics["folds"]]
    return [
        *sections,
        Section("Example inputs", pictures=[examples]),
        Section(f"By {label}", tables=[[{label: name, **row} for name, row in metrics["per_class"].items()]]),
        *([Section("By fold", tables=[by_fold])] if len(by_fold) > 1 else []),
        Section("Data", [train.info.citation, *metrics["notes"]]),
    ]


def _confusion(folds: list[Scored], label: str, figure: Any) -> None:
    classes, counts = confusion(folds)
    plot = figure.subplots()
    totals = counts.sum(axis=1, keepdims=True)
    plot.set_facecolor("0.75")  # shows through the rows of classes that are not tested
    image = plot.imshow(counts / np.where(totals, totals, np.nan), cmap="Blues", vmin=0, vmax=1)
    plot.set_xticks(*thinned_ticks(classes, 26), rotation=90)
    plot.set_yticks(*thinned_ticks(classes, 26))
    plot.set(xlabel=f"predicted {label}", ylabel=f"true {label}")
    figure.colorbar(image, shrink=0.8)


def _det(folds: list[Scored], figure: Any) -> None:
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


def _cmc(folds: list[Scored], figure: Any) -> None:
    plot = figure.subplots()
    for scored in folds:
        matches = cumulative_match(scored.trial_scores, scored.labels)
        plot.plot(np.arange(1, len(matches) + 1), matches, ".-", color="C0")
    plot.xaxis.get_major_locator().set_params(integer=True)
    plot.set(xlabel="rank k", ylabel="share of trials")


def _learning(histories: list[list[dict[str, float]]], figure: Any) -> None:
    validated = "validation_loss" in histories[0][0]
    plots = figure.subplots(1, 1 + validated, squeeze=False)[0]
    for history in histories:
        epochs = [row["epoch"] for row in history]
        for key, plot, colour in (("loss", 0, "C0"), ("validation_loss", 0, "C1"), ("validation_accuracy", -1, "C1")):
            if key in history[0]:
                plots[plot].plot(epochs, [row[key] for row in history], ".-", color=colour)
    for plot, name in zip(plots, ("loss", "validation accuracy"), strict=False):
        plot.xaxis.get_major_locator().set_params(integer=True)
        plot.set(xlabel="epoch", ylabel=name)


@torch.no_grad()
def _examples(pipeline: Pipeline, train: Trials, label: str, figure: Any) -> None:
    axes, firsts = pipeline.axes, train.table.drop_duplicates(label).tail(EXAMPLES)
    for plot, (index, row) in zip(figure.subplots(len(firsts), squeeze=False)[:, 0], firsts.iterrows(), strict=True):
        windows = pipeline.cut(pipeline.preprocess.trial(train.signal(index)))
        encoded = pipeline.encode(windows[len(windows) // 2][None])[0]
        if axes.kind == "signal":
            traces = (encoded[:, 0] / (2 * encoded.abs().max() + 1e-30)).numpy()
            plot.plot(axes.times_ms, traces.T + np.arange(len(traces)), linewidth=0.5, color="C0")
            plot.set_yticks(*thinned_ticks(axes.channels, 8))
            plot.set(xlabel="ms", ylabel="sensor")
        else:
            # Features have unlike units, so they are only readable once standardised.
            draw_planes(plot, (encoded if axes.frequencies_hz else pipeline.standardise(encoded)).numpy(), axes)
            plot.set_xlabel("sensor" + ", with time running within each" * (axes.shape[2] > 1))
        plot.set_title(f"subject {row['subject']}, gesture {row['gesture']}", loc="left")
