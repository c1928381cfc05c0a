"""The sections of a run's report."""

import shlex
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import torch

from emgbio.datasets.trials import Trials
from emgbio.pipeline.about import Epoch
from emgbio.pipeline.fitted import Pipeline
from emgbio.reporting.page import Picture, Section
from emgbio.reporting.planes import draw_planes, thinned_ticks
from emgbio.reporting.tables import legend, metric_rows, split_line
from emgbio.training.examples import Examples

CACHED_EXAMPLES_BYTES = 1 << 24  # so few are read from the cache sooner than a transform is loaded
EXAMPLES = 3


def run_title(metrics: Mapping[str, Any]) -> str:
    run = metrics["run"]
    marks = "".join(f" ({mark})" for mark in ("simulated", "optimistic") if metrics[mark])
    data = metrics.get("data_name") or run["dataset"]
    return f"{run['task'].capitalize()} on {data}{marks}: {run['transform']} + {run['model']}, {run['protocol']}"


def run_sections(
    metrics: Mapping[str, Any],
    pipelines: list[Pipeline],
    own: list[Section],
    train: Trials,
    label: str,
    overrides: Sequence[str] | None,
) -> list[Section]:
    """`own` are the task's sections. Example inputs are of different values of the column `label`."""
    name, _, counts = metrics["data"].partition(": ")
    data = f"{metrics.get('data_name') or name}: {counts}"
    text = [f"{data}. {metrics['parameters']:,} parameters.", split_line(metrics), metrics["scope"], *legend(metrics)]
    if overrides is not None:
        text.append(f"Command: {shlex.join(['emgbio', *overrides])}")
    sections = [Section("Results", text, [metric_rows(metrics)]), *own]
    if len(people := metrics["per_subject"]) > 1:
        sections.append(
            Section("Each person's score", tables=[[{"subject": key, **row} for key, row in people.items()]])
        )
    if histories := [pipeline.about["history"] for pipeline in pipelines if "history" in pipeline.about]:
        caption = "Training loss (blue) and validation (orange), a line per fold."
        draw = partial(_learning, histories, f"validation_{metrics['main_metric']}")
        sections.append(Section("Learning", pictures=[Picture.drawn("learning", caption, (9, 3), draw)]))
    caption = f"Training windows after the transform, of shape {pipelines[0].axes.shape}."
    draw = partial(_examples, pipelines[0], train, label)
    sections.append(
        Section("Example inputs", pictures=[Picture.drawn("examples", caption, (10, 6), draw, personal=True)])
    )
    if len(folds := metrics["folds"]) > 1:
        rows = [{key: value for key, value in fold.items() if not isinstance(value, dict)} for fold in folds]
        sections.append(Section("By fold", tables=[rows]))
    return sections


def _learning(histories: list[list[Epoch]], score: str, figure: Any) -> None:
    plots = figure.subplots(1, 2 if score in histories[0][0] else 1, squeeze=False)[0]
    for history in histories:
        epochs = [row["epoch"] for row in history]
        for key, plot, colour in (("loss", 0, "C0"), ("validation_loss", 0, "C1"), (score, -1, "C1")):
            if key in history[0]:
                plots[plot].plot(epochs, [row[key] for row in history], ".-", color=colour)
    for plot, name in zip(plots, ("loss", score.replace("_", " ")), strict=False):
        plot.xaxis.get_major_locator().set_params(integer=True)
        plot.set(xlabel="epoch", ylabel=name)


@torch.no_grad()
def _examples(pipeline: Pipeline, train: Trials, label: str, figure: Any) -> None:
    axes, firsts = pipeline.axes, train.table.drop_duplicates(label).tail(EXAMPLES)
    examples = Examples(pipeline, train, CACHED_EXAMPLES_BYTES)
    for plot, (index, row) in zip(figure.subplots(len(firsts), squeeze=False)[:, 0], firsts.iterrows(), strict=True):
        own = np.flatnonzero(examples.windows.owner == index)
        encoded = examples.take(own[[len(own) // 2]])[0]
        if axes.kind == "signal":
            traces = (encoded[:, 0] / (2 * encoded.abs().max() + 1e-30)).numpy()
            plot.plot(axes.times_ms, traces.T + np.arange(len(traces)), linewidth=0.5, color="C0")
            plot.set_yticks(*thinned_ticks(axes.channels, 8))
            plot.set(xlabel="ms", ylabel="sensor")
        else:
            # Features have unlike units, so they are only readable once standardised.
            image = draw_planes(plot, (encoded if axes.frequencies_hz else pipeline.standardise(encoded)).numpy(), axes)
            figure.colorbar(image, ax=plot, pad=0.01, label="value" if axes.frequencies_hz else "z-score")
            plot.set_xlabel("sensor, with time running within each" if axes.shape[2] > 1 else "sensor")
        plot.set_title(f"subject {row['subject']}, gesture {row['gesture']}", loc="left")
