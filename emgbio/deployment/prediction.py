"""Labels a new recording."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from emgbio.errors import EmgbioError
from emgbio.formats import Recording, align
from emgbio.pipeline import Pipeline
from emgbio.validity.check import Validity

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Prediction:
    """The decision on a whole recording, and the (window, class) probabilities behind it.

    `warnings` say why it may not be trusted, as when the recording is unlike the training data.
    """

    label: str
    scores: dict[str, float]
    start_ms: np.ndarray
    probabilities: np.ndarray
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()


def fit_recording(pipeline: Pipeline, recording: Recording | np.ndarray) -> Recording:
    """The recording with the pipeline's channels, unit and rate. An array is (channel, sample) at that rate."""
    source = pipeline.source
    if isinstance(recording, np.ndarray):
        if recording.ndim != 2:
            raise EmgbioError(f"A signal has the shape (channels, samples), not {recording.shape}.")
        names = tuple(str(number + 1) for number in range(len(recording)))
        recording = Recording(np.ascontiguousarray(recording, np.float32), source.sample_rate, names)
    if recording.sample_rate is None:
        note = f"No rate is stated, so it is read at the model's {source.sample_rate:g} Hz; --sample-rate sets another."
        recording = replace(recording, sample_rate=source.sample_rate, notes=(*recording.notes, note))
    # A model of some sensors also takes a recording of all that its dataset had.
    whole = not (source.named and recording.named) and len(recording.channels) == len(source.recorded)
    channels = source.recorded if whole else source.channels
    recording = align(
        recording,
        channels=channels,
        named=source.named,
        sample_rate=source.sample_rate,
        unit=source.unit,
        target="the model",
    )
    rows = [channels.index(name) for name in source.channels]
    return replace(recording, signal=recording.signal[rows], channels=source.channels)


def predict(pipeline: Pipeline, recording: Recording | np.ndarray, crop: bool = False) -> Prediction:
    """Score every window. `crop` first cuts the recording as the training trials were cut."""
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
    return Prediction(pipeline.classes[scores.argmax()], by_class, start_ms, probabilities, recording.notes, warnings)
