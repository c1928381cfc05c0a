"""The result that all explainers share, and its files."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd

from emgbio.axes import Axes
from emgbio.explainers.checks import Check
from emgbio.hdf5 import writing_hdf5
from emgbio.storage import write_json

FORMAT = 1
SUMMARY_FILE, ARRAY_FILE = "explanation.json", "explanation.h5"


@dataclass(frozen=True)
class Explanation:
    """`sensors` and `features` map names to importance, whose magnitudes sum to 1.

    `windows` has a row for each explained window and `scores` their raw importance on each axis.
    `maps` holds (class, channel, feature, time) means: `input`, `heat`, and `sensor_heat`.
    """

    name: str
    axes: Axes
    sensors: dict[str, float]
    features: dict[str, float]
    methods: dict[str, str]
    checks: dict[str, Check]
    classes: list[str]
    class_accuracy: np.ndarray
    windows: pd.DataFrame
    scores: dict[str, np.ndarray]
    maps: dict[str, np.ndarray]
    codes: dict[str, Any] | None
    caveats: list[str] = field(default_factory=list)

    def summary(self) -> dict[str, Any]:
        fields = {key: getattr(self, key) for key in ("sensors", "features", "methods", "checks", "caveats")}
        fields["windows"] = len(self.windows)
        if self.codes:
            fields["identification"] = self.codes
        return fields


def save_explanations(folder: Path, explanations: list[Explanation], context: dict[str, Any]) -> None:
    """The first explanation's figures also stand at the top level of the summary."""
    with writing_hdf5(folder / ARRAY_FILE) as file:
        file.attrs.update({"format": FORMAT, **context})
        for explanation in explanations:
            axes, group = explanation.axes, file.create_group(explanation.name)
            bands = axes.bands()
            band_of = {row: band for band, rows in enumerate(bands.values()) for row in rows}
            texts = {
                "sensors": axes.channels,
                "features": axes.features,
                "bands": bands,
                "classes": explanation.classes,
            }
            texts |= {f"window_{key}": explanation.windows[key] for key in ("label", "subject", "session")}
            for key, names in texts.items():
                group.create_dataset(key, data=list(names), dtype=h5py.string_dtype())
            numbers = {"times_ms": axes.times_ms, "frequencies_hz": axes.frequencies_hz or ()}
            numbers |= {"band_of_feature": tuple(band_of[row] for row in sorted(band_of))}
            scores = {f"window_{axis}": values for axis, values in explanation.scores.items()}
            for key, array in {
                **numbers,
                **scores,
                **explanation.maps,
                "class_accuracy": explanation.class_accuracy,
            }.items():
                group[key] = array
    first = {"explainer": explanations[0].name, **explanations[0].summary()}
    every = {explanation.name: explanation.summary() for explanation in explanations}
    write_json(folder / SUMMARY_FILE, {"format": FORMAT, **context, **first, "explainers": every})
