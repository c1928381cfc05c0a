"""Adapts a trained pipeline to new recordings."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from emgbio import registry
from emgbio.adaptation.base import NewData
from emgbio.adaptation.labelled import Labelled
from emgbio.adaptation.unlabelled import Unlabelled
from emgbio.datasets.trials import Trials
from emgbio.errors import EmgbioError
from emgbio.formats import Recording
from emgbio.pipeline.fitted import Pipeline, require_pipeline
from emgbio.pipeline.recordings import fit_recording

log = logging.getLogger(__name__)


def adapt(pipeline: Pipeline, recordings: Any, labels: Sequence[Any] | None = None) -> Pipeline:
    """A copy of `pipeline` for the band as it lies now. `about["adaptation"]["said"]` tells what was found.

    `recordings` are one or several recordings or (channel, sample) arrays, or `Trials`, which bring their labels.
    `labels` has a class for each recording, or (output, sample) values. Without labels, the gestures that are held
    still are found, and anything else in the recordings is left out.
    """
    require_adaptable(pipeline)
    if isinstance(recordings, Trials):
        recordings, labels = _of_trials(pipeline, recordings)
    single = isinstance(recordings, Recording | str) or getattr(recordings, "ndim", None) == 2
    fitted = [fit_recording(pipeline, each) for each in ([recordings] if single else recordings)]
    labels = [labels] if isinstance(labels, str) else labels
    if not fitted or (labels is not None and len(labels) != len(fitted)):
        raise EmgbioError("Give one or more recordings, and a label for each or for none: adapt(pipeline, X, y).")
    for recording in fitted:
        if not np.isfinite(recording.signal).all():
            raise EmgbioError(f"{recording.source} holds values that are not finite. Leave it out, or fill the gaps.")
        for warning in recording.warnings:
            log.warning("%s: %s", recording.source, warning)
    for note in dict.fromkeys(note for recording in fitted for note in recording.notes):
        log.info("%s", note)
    signals = [np.ascontiguousarray(recording.signal, np.float32) for recording in fitted]
    if labels is None:
        return Unlabelled()(pipeline, NewData(signals))
    if pipeline.readout.kind == "values":
        labels = [_values(pipeline, label, signal.shape[1]) for label, signal in zip(labels, signals, strict=True)]
    return Labelled()(pipeline, NewData(signals, labels))


def require_adaptable(pipeline: Pipeline) -> None:
    require_pipeline(pipeline, "adapt(pipeline, signal)")
    name = pipeline.about.get("task", "")
    if not (pipeline.statistics.fitted or (name in registry.options("task") and registry.by_name("task", name).adapts)):
        raise EmgbioError(f"A pipeline of task={name} cannot be adapted. For a new person or day, use `emgbio enroll`.")


def _of_trials(pipeline: Pipeline, trials: Trials) -> tuple[list[Recording], Sequence[Any] | None]:
    info, has_values = trials.info, pipeline.readout.kind == "values"
    if has_values and not info.outputs:
        raise EmgbioError("This pipeline predicts values, and the new trials have none. Name them with dataset.target.")
    new = NewData.labelled(trials, None if has_values else "gesture")
    like = Recording(new.signals[0], info.sample_rate, trials.channels, named=info.named, unit=info.unit)
    return [
        replace(like, signal=x, source=name) for x, name in zip(new.signals, trials.column("source"), strict=True)
    ], new.labels


def _values(pipeline: Pipeline, label: Any, samples: int) -> np.ndarray:
    """(output, sample), at the pipeline's rate."""
    values = np.asarray(label, np.float32)
    if values.ndim != 2 or len(values) != len(pipeline.classes) or not np.isfinite(values).all():
        raise EmgbioError(f"Each label must be finite and of shape ({len(pipeline.classes)} outputs, samples).")
    return values[:, np.arange(samples) * values.shape[1] // samples]
