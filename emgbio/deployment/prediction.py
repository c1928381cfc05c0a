"""Labels a new recording."""

import logging
from dataclasses import dataclass

import numpy as np

from emgbio.errors import EmgbioError, listing
from emgbio.formats import Recording
from emgbio.pipeline.fitted import Pipeline, require_pipeline
from emgbio.pipeline.recordings import fit_recording
from emgbio.validity.check import Validity

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Prediction:
    """The decision on a whole recording, and the (window, class) probabilities behind it.

    For regression, `label` is empty, `scores` are each output's mean and `values` its course.
    `warnings` say why it may not be trusted, as when a sensor is faulty or the recording is unlike the training data.
    """

    label: str
    scores: dict[str, float]
    start_ms: np.ndarray
    probabilities: np.ndarray
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()

    @property
    def values(self) -> np.ndarray:
        """(window, output)."""
        return self.probabilities


def labelled_accuracy(pipeline: Pipeline, recording: Recording, prediction: Prediction, crop: bool) -> float | None:
    """Over the windows that lie within one of the recording's labels, if that is one of the pipeline's classes."""
    if recording.labels is None or pipeline.readout.kind == "values":
        return None
    rate, first = recording.sample_rate or pipeline.source.sample_rate, 0.0
    if crop:
        first = pipeline.preprocess.crop_start(fit_recording(pipeline, recording).signal) / pipeline.source.sample_rate
    seconds = pipeline.window.length / pipeline.sample_rate
    length = len(recording.labels) if pipeline.window.whole_trial else round(seconds * rate)
    right = []
    for start_ms, scores in zip(prediction.start_ms, prediction.probabilities, strict=True):
        labels = recording.labels[round((first + start_ms / 1000) * rate) :][:length]
        if (labels == labels[0]).all() and labels[0] in pipeline.classes:
            right.append(labels[0] == pipeline.classes[scores.argmax()])
    if not right:
        log.warning("%s: No window lies within one of the labels %s.", recording.source, listing(pipeline.classes))
    return float(np.mean(right)) if right else None


def predict(pipeline: Pipeline, recording: Recording | np.ndarray, crop: bool = False) -> Prediction:
    """Score every window. `crop` first cuts the recording as the training trials were cut."""
    require_pipeline(pipeline, "predict(pipeline, signal)")
    recording = fit_recording(pipeline, recording)
    try:
        probabilities = pipeline.probabilities(recording.signal, crop)
    except EmgbioError as error:
        raise EmgbioError(f"{recording.source}: {error}") from error
    scores = pipeline.pool(probabilities)
    start_ms = 1000 * np.arange(len(probabilities)) * pipeline.window.step / pipeline.sample_rate
    by_class = dict(zip(pipeline.classes, scores.tolist(), strict=True))
    scored = pipeline.preprocess.cropped(recording.signal) if crop else recording.signal
    warnings = (*recording.warnings, *(f"The signal {each}." for each in Validity(pipeline).warnings(scored)))
    for warning in warnings:
        log.warning("%s: %s", recording.source, warning)
    label = pipeline.readout.describe(scores, pipeline.classes).get("label", "")
    return Prediction(label, by_class, start_ms, probabilities, recording.notes, warnings)
