"""A recipe: the unfitted parts of a pipeline and how to train them, adapted to the data at hand."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from emgbio import transforms
from emgbio.component import Component
from emgbio.datasets.labels import named
from emgbio.datasets.trials import Trials
from emgbio.errors import EmgbioError, listing
from emgbio.memory import GB
from emgbio.models.base import Model
from emgbio.pipeline import Pipeline, Source
from emgbio.training.trainer import Trainer
from emgbio.transforms.base import Transform
from emgbio.transforms.layout import Layout
from emgbio.transforms.preprocess import Preprocess
from emgbio.transforms.window import Window

# (length, step) in ms for data without a custom, by task and by whether the rate is 500 Hz or more.
DEFAULT_WINDOWS = {
    ("identity", False): (1000, 500),
    ("identity", True): (600, 300),
    ("gesture", False): (250, 50),
    ("gesture", True): (200, 100),
}
# An automatic window is not shortened for the sake of this share of the trials; they are left out.
RARE_SHARE = 0.02
LEAST_AUTOMATIC_MS = 50


@dataclass(frozen=True)
class Recipe:
    transform: Transform
    model: Model
    preprocess: Preprocess = field(default_factory=Preprocess)
    window: Window = field(default_factory=Window)
    layout: Layout = field(default_factory=Layout)
    trainer: Trainer = field(default_factory=Trainer)

    def __post_init__(self) -> None:
        if self.transform.kind not in self.model.accepts:
            segmented = " with transform.segment_ms" * (self.transform.kind == "sequence")
            raise EmgbioError(
                f"model={self.model.name} cannot take transform={self.transform.name}{segmented}. "
                f"It works with transform={listing(suitable_transforms(self.model))}."
            )

    def spec(self) -> dict[str, Any]:
        return {name: part.spec() for name, part in vars(self).items()}

    def stages(self) -> list[Component]:
        return list(vars(self).values())

    def binding_memory_gb(self, trials: Trials) -> float | None:
        """`trainer.memory_gb` if the windows of `trials` exceed it, since it then decides how they are shuffled."""
        pipeline = self.front(trials)
        lengths = map(pipeline.preprocess.trial_samples, trials.column("samples"))
        needed = 4 * math.prod(pipeline.axes.shape) * sum(map(pipeline.window.count, lengths))
        return self.trainer.memory_gb if needed > self.trainer.memory_gb * GB else None

    def front(self, trials: Trials) -> Pipeline:
        """An unfitted pipeline for what comes before the model, which does not depend on the classes."""
        return self.pipeline(trials, ["a", "b"])

    def pipeline(self, trials: Trials, classes: list[str]) -> Pipeline:
        """An unfitted pipeline for signals like those of `trials`."""
        info = trials.info
        source = Source(trials.channels, info.channels, info.sample_rate, info.named, info.unit, info.full_scale)
        return Pipeline(source, classes, self.preprocess, self.window, self.transform, self.layout, self.model)

    def adapted(self, trials: Trials, task: str) -> tuple["Recipe", Trials]:
        """This recipe with its `auto` crop and window settled, and the trials that are long enough for it."""
        preprocess = self._settled_crop(trials, task)
        rate = preprocess.setup(len(trials.sensors), trials.info.sample_rate)
        samples = np.array([preprocess.trial_samples(count) for count in trials.column("samples")])
        window = self._settled_window(trials, task, 1000 * samples / rate)
        window.setup(rate)
        fits = np.array([window.count(count) > 0 for count in samples])
        if not fits.all():
            trials = self._without_short(trials, fits, window, shortest_ms=1000 * samples.min() / rate)
        start = "from its detected onset" if preprocess.onset == "detect" else "from its start"
        used = [f"{preprocess.crop_ms:g} ms of each trial {start}"] if preprocess.crop else []
        used += [f"a band-pass of {preprocess.band[0]:g}-{preprocess.band[1]:g} Hz"] if preprocess.band else []
        sliding = f"windows of {1000 * window.length / rate:g} ms every {1000 * window.step / rate:g} ms"
        used += [f"whole trials, typically {window.length_ms:g} ms" if window.whole_trial else sliding]
        return replace(self, preprocess=preprocess, window=window), trials.noting(f"Using {', '.join(used)}.")

    def sliding_ms(self, trials: Trials, task: str) -> float:
        """The length of a window on long trials."""
        given = self.window.length_ms
        return given if isinstance(given, float) else _customary_window(trials, task)[0]

    def _settled_crop(self, trials: Trials, task: str) -> Preprocess:
        if self.preprocess.crop_ms != "auto":
            return self.preprocess.clone()
        custom, length = trials.info.crops_ms.get(task), self.window.length_ms
        too_short = custom and isinstance(length, float) and length > custom
        return self.preprocess.clone(crop_ms=None if too_short or self.window.whole_trial else custom)

    def _settled_window(self, trials: Trials, task: str, lengths_ms: np.ndarray) -> Window:
        length, step = _customary_window(trials, task)
        if isinstance(self.window.length_ms, float):
            length = self.window.length_ms
        elif self.window.whole_trial:
            length = float(np.quantile(lengths_ms, 0.5, method="lower"))
        else:
            length = min(length, float(np.quantile(lengths_ms, RARE_SHARE, method="lower")))
            if length < LEAST_AUTOMATIC_MS:
                shortest = trials.column("source")[lengths_ms.argmin()]
                raise EmgbioError(
                    f"Some trials last only {length:g} ms (such as {shortest}), too little for a window. If those "
                    "mark onsets, give the trials' length with dataset.trial_ms. If they are slips, set "
                    "window.length_ms and window.drop_short=true."
                )
        step = min(step, length / 2) if self.window.step_ms == "auto" else self.window.step_ms
        drop_short = self.window.drop_short or not isinstance(self.window.length_ms, float)
        return self.window.clone(
            length_ms=length, step_ms=step, whole_trial=self.window.whole_trial, drop_short=drop_short
        )

    def _without_short(self, trials: Trials, fits: np.ndarray, window: Window, shortest_ms: float) -> Trials:
        short = f"{(~fits).sum()} of the {len(fits)} trials ({listing(trials.column('source')[~fits], 2)})"
        if window.drop_short and fits.any():
            kept = trials.take(fits).noting(f"Left out as too short for a window: {short}.")
            lost = {column: set(trials.column(column)) - set(kept.column(column)) for column in ("subject", "gesture")}
            gone = [named(column, labels) for column, labels in lost.items() if labels]
            return kept.warning(
                *(f"Every trial of {each} is too short for a window, and is left out." for each in gone)
            )
        cropped = f" after preprocess.crop_ms={crop:g}" if isinstance(crop := self.preprocess.crop_ms, float) else ""
        alternative = ", or leave them out with window.drop_short=true" if fits.any() else ""
        raise EmgbioError(
            f"window.length_ms={window.length_ms:g} is longer than {short}{cropped}. "
            f"Use at most {shortest_ms:g}{alternative}."
        )


def _customary_window(trials: Trials, task: str) -> tuple[float, float]:
    return trials.info.windows_ms.get(task, DEFAULT_WINDOWS[task, trials.info.sample_rate >= 500])


def suitable_transforms(model: Model) -> list[str]:
    """Our transforms that `model` accepts, as a user would type them."""
    names = []
    for class_name in ("CQT", "STFT", "Raw", "CWT", "Scattering", "DTCWT", "Features", "Covariance"):
        transform = getattr(transforms, class_name)()
        if transform.kind in model.accepts:
            names.append(transform.name)
        elif "segment_ms" in transform.settings and "sequence" in model.accepts:
            names.append(f"{transform.name} (with transform.segment_ms)")
    return names
