"""The sections of a report that show an explanation."""

import math
from functools import partial
from typing import Any

import numpy as np

from emgbio.datasets.labels import distinct
from emgbio.errors import listing
from emgbio.explainers.explanation import Explanation
from emgbio.reporting.page import Picture, Section
from emgbio.reporting.planes import draw_planes, thinned_ticks

MOST_PANELS = 50
MAPS_PER_PICTURE = 10


def explanation_sections(explanation: Explanation, label: str) -> list[Section]:
    name = explanation.name

    def picture(key: str, caption: str, inches: tuple[float, float], draw: Any, personal: bool = False) -> Picture:
        return Picture.drawn(f"{name}_{key}", caption, inches, partial(draw, explanation), personal)

    text = [*explanation.caveats, *(check["verdict"] for check in explanation.checks.values())]
    height = 2.8 + 0.075 * max(map(len, explanation.features))  # their names stand upright
    pictures = [
        picture("importance", f"Importance over {len(explanation.windows)} windows.", (10.5, height), _importance)
    ]
    if explanation.checks:
        caption = "The score as inputs are replaced by their training mean. A faithful ranking falls fastest."
        pictures.append(picture("deletion", caption, (9, 3), _deletion))
    if name == "emgcipher":
        rows = math.ceil(min(MOST_PANELS, explanation.windows["subject"].nunique()) / 3)
        for axis in explanation.scores:
            caption = f"Each window's share of importance by {axis[:-1]}, per subject."
            pictures.append(picture(f"{axis}_boxes", caption, (11, 2.5 * rows), partial(_boxes, axis)))
    sections = [Section(f"Explanation: {name}", text, pictures=pictures)]
    if "heat" in explanation.maps and explanation.axes.kind != "signal":
        shown = range(min(MOST_PANELS, len(explanation.classes)))
        groups = [shown[first : first + MAPS_PER_PICTURE] for first in shown[::MAPS_PER_PICTURE]]
        caption = f"Per {label}, the mean input beside the mean evidence for that {label}."
        maps = [
            picture(f"heat_{group[0] + 1}", caption, (11, 1.35 * len(group) + 0.3), partial(_heat, group, label), True)
            for group in groups
        ]
        text = []
        if len(shown) < len(explanation.classes):
            text.append(f"The first {MOST_PANELS} are drawn; explanation.h5 holds all.")
        if explanation.axes.mixes_sensors:
            text.append("A cell that relates several sensors is drawn under one, but counts for all of them above.")
        sections.append(Section(f"Heat maps: {name}", text, pictures=maps))
    if codes := explanation.codes:
        accuracy = dict(zip(explanation.classes, explanation.class_accuracy.tolist(), strict=True))
        table = [
            {"subject": person, "code": code, "radius": codes["radius"][person], "accuracy": accuracy[person]}
            for person, code in codes["codes"].items()
        ]
        text = [
            f"For each sensor, the band (1 to 25, rising in frequency) at the centre of the heat of "
            f"{explanation.methods['sensors']}.",
            _stability(codes["between_halves"], "halves of a person's trials"),
            _stability(codes["between_sessions"], "sessions"),
        ]
        if missing := [person for person in explanation.classes if person not in codes["codes"]]:
            text.append(f"No code for {listing(missing)}, whose heat is nowhere positive.")
        radius = picture("radius", "Code radius, by how well people are identified.", (6, 3), _radius)
        sections.append(Section(f"Identification codes: {name}", text, [table], [radius]))
    return sections


def _stability(figures: dict[str, float] | None, between: str) -> str:
    if not figures:
        return f"Stability between {between} cannot be measured, as fewer than two people have a code in two of them."
    return (
        f"Between {between}, {figures['identical']:.0%} of codes stay the same. A digit moves by "
        f"{figures['bands_apart_same_person']:.1f} bands, against {figures['bands_apart_other_people']:.1f} between "
        f"people, and {figures['nearest_is_own']:.0%} of codes are nearest to their owner's "
        f"(chance: {1 / figures['people']:.0%})."
    )


def _importance(explanation: Explanation, figure: Any) -> None:
    for plot, axis in zip(figure.subplots(1, 2, width_ratios=(2, 3)), ("sensors", "features"), strict=True):
        values = getattr(explanation, axis)
        plot.bar(range(len(values)), list(values.values()))
        plot.set_xticks(*thinned_ticks(list(values)), rotation=90 if max(map(len, values)) > 2 else 0)
        plot.set(title=explanation.methods[axis], xlabel=axis[:-1], ylabel="share of importance")


def _deletion(explanation: Explanation, figure: Any) -> None:
    plots = figure.subplots(1, len(explanation.checks), squeeze=False)[0]
    for plot, (axis, check) in zip(plots, explanation.checks.items(), strict=True):
        plot.plot(check["removed"], check["accuracy_by_importance"], "o-", label="most important first")
        plot.plot(check["removed"], check["accuracy_at_random"], "s--", color="grey", label="random order")
        plot.xaxis.get_major_locator().set_params(integer=True)
        plot.set(xlabel=f"{axis} removed", ylabel=check["score"], ylim=(min(0, plot.get_ylim()[0]), 1.02))
        plot.legend()


def _boxes(axis: str, explanation: Explanation, figure: Any) -> None:
    subjects = distinct(explanation.windows["subject"])[:MOST_PANELS]
    scores = explanation.scores[axis]
    shares = scores / np.maximum(np.abs(scores).sum(axis=1, keepdims=True), 1e-30)
    plots = figure.subplots(math.ceil(len(subjects) / 3), min(3, len(subjects)), squeeze=False, sharey=True).ravel()
    for plot, subject in zip(plots, subjects, strict=False):
        own = shares[(explanation.windows["subject"] == subject).to_numpy()]
        plot.boxplot(own, positions=range(own.shape[1]), showfliers=False)
        plot.set_xticks(*thinned_ticks(list(getattr(explanation, axis))), rotation=90)
        plot.set(title=f"subject {subject}", xlabel=axis[:-1], ylabel="share")
    for plot in plots[len(subjects) :]:
        plot.set_visible(False)


def _heat(group: range, label: str, explanation: Explanation, figure: Any) -> None:
    axes, inputs, heat = explanation.axes, explanation.maps["input"], explanation.maps["heat"]
    if not axes.frequencies_hz:  # features have unlike units
        inputs = (inputs - inputs.mean(axis=(0, 1, 3), keepdims=True)) / (
            inputs.std(axis=(0, 1, 3), keepdims=True) + 1e-30
        )
    heats = {explanation.name: heat}
    if heat.shape[1] < len(axes.channels):
        heats[explanation.methods["sensors"]] = explanation.maps["sensor_heat"]
    widths = (3, 3) if len(heats) == 1 else (3, 1, 3)  # a map that the sensors share is narrow
    plots = figure.subplots(len(group), len(widths), squeeze=False, width_ratios=widths)
    for (left, *right), index in zip(plots, group, strict=True):
        image = draw_planes(left, inputs[index], axes, vmin=np.quantile(inputs, 0.01), vmax=inputs.max())
        figure.colorbar(image, ax=left, pad=0.01, aspect=12, label="input")
        for plot, (method, maps) in zip(right, heats.items(), strict=True):
            image = draw_planes(plot, np.maximum(maps[index], 0), axes, cmap="inferno", vmin=0)
            figure.colorbar(image, ax=plot, pad=0.01, aspect=12, label="evidence")
            plot.set_title(method, loc="left")
            plot.set(yticks=[], ylabel="")
        left.set_title(f"{label} {explanation.classes[index]}", loc="left")
    for plot in plots[-1]:
        plot.set_xlabel("sensor")


def _radius(explanation: Explanation, figure: Any) -> None:
    assert explanation.codes
    radii = explanation.codes["radius"]
    people = (explanation.classes[index] for index in np.argsort(-explanation.class_accuracy, kind="stable"))
    best_first = np.array([radii[person] for person in people if person in radii])
    ranks = np.array_split(np.arange(len(radii)), min(4, len(radii)))
    plot = figure.subplots()
    plot.boxplot([best_first[rows] for rows in ranks], tick_labels=[f"{rows[0] + 1}-{rows[-1] + 1}" for rows in ranks])
    plot.set(xlabel="people, ranked by accuracy", ylabel="radius", ylim=(1, 25))
