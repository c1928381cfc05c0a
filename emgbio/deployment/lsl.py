"""Chunks of a Lab Streaming Layer stream, fitted to a pipeline."""

import logging
from collections.abc import Iterator

import numpy as np

from emgbio.errors import EmgbioError, import_extra, listing
from emgbio.formats import Recording
from emgbio.pipeline.fitted import Pipeline
from emgbio.pipeline.recordings import fit_recording

POLL_S = 0.2
log = logging.getLogger(__name__)


def lsl_chunks(pipeline: Pipeline, name: str | None, timeout_s: float) -> Iterator[np.ndarray]:
    """(channel, sample) chunks of the stream `name`, or the one of type EMG, until it is silent for `timeout_s`."""
    lsl = import_extra("pylsl", "stream", "Reading from Lab Streaming Layer")
    key, value = ("name", name) if name else ("type", "EMG")
    found = lsl.resolve_byprop(key, value, timeout=timeout_s)
    if len(found) != 1:
        seen = f"are several streams ({listing(each.name() for each in found)})" if found else "is no stream"
        raise EmgbioError(f"There {seen} of {key} {value}. Start the device's outlet, and name it with --lsl NAME.")
    inlet = lsl.StreamInlet(found[0])
    info, rate = inlet.info(timeout_s), pipeline.source.sample_rate
    if info.channel_format() == lsl.cf_string or not np.isclose(info.nominal_srate(), rate, rtol=1e-3):
        raise EmgbioError(
            f"The stream {info.name()} runs at {info.nominal_srate():g} Hz, but the model needs {rate:g} Hz. "
            "Set the device to that rate, or train at the stream's."
        )
    count, described = info.channel_count(), not info.desc().child("channels").empty()
    labels, units = (info.get_channel_labels() or [], info.get_channel_units()) if described else ([], [])
    named = len(set(labels) - {None}) == count
    names = tuple(labels) if named else tuple(str(number + 1) for number in range(count))
    # Fitting the identity matrix gives the matrix that picks, orders and scales the channels.
    probe = Recording(
        np.eye(count, dtype=np.float32), rate, names, named, units[0] if units else None, f"the stream {info.name()}"
    )
    fitted = fit_recording(pipeline, probe)
    used = fitted.signal.any(axis=0)
    inlet.open_stream(timeout_s)
    for line in (*fitted.notes, f"Listening to {info.name()}."):
        log.info("%s", line)
    silent_s = 0.0
    while silent_s < timeout_s:
        first, _ = inlet.pull_sample(POLL_S)
        silent_s = 0 if first else silent_s + POLL_S
        if first:
            yield fitted.signal[:, used] @ np.array([first, *inlet.pull_chunk()[0]], np.float32).T[used]
    log.info("The stream has been silent for %g s.", timeout_s)
