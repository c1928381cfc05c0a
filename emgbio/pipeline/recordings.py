"""Makes a new recording fit a pipeline."""

from dataclasses import replace

import numpy as np

from emgbio.errors import EmgbioError
from emgbio.formats import Recording, align
from emgbio.pipeline.fitted import Pipeline


def fit_recording(pipeline: Pipeline, recording: Recording | np.ndarray) -> Recording:
    """The recording with the pipeline's channels, unit and rate. An array is (channel, sample) at that rate."""
    source = pipeline.source
    if not isinstance(recording, Recording):
        if not isinstance(recording, np.ndarray) or recording.ndim != 2:
            found = f"one of shape {recording.shape}" if isinstance(recording, np.ndarray) else type(recording).__name__
            raise EmgbioError(
                f"A signal is an array of shape (channels, samples), or emgbio.formats.read_recording(path); not "
                f"{found}. For several, call once for each, or use emgbio.Classifier."
            )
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
