"""Lab Streaming Layer: chunks of a stream, fitted to a pipeline, and an outlet for its decisions."""

import logging
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from emgbio.deployment.streaming import Decision
from emgbio.errors import EmgbioError, import_extra, listing
from emgbio.formats import ReadOptions, Recording
from emgbio.formats.contents import find_columns
from emgbio.pipeline.fitted import Pipeline
from emgbio.pipeline.recordings import fit_recording

POLL_S = 0.2
SEARCH_S = 1.0  # for further streams, once one has answered
LEAST_GAP_S = 0.15  # wireless bands stamp their samples in bursts, so shorter jumps lose nothing
log = logging.getLogger(__name__)


def _pylsl() -> Any:
    return import_extra("pylsl", "stream", "Lab Streaming Layer")


def lsl_chunks(pipeline: Pipeline, name: str | None, timeout_s: float, options: ReadOptions) -> Iterator[np.ndarray]:
    """(channel, sample) chunks of the stream `name`, or the one of type EMG, until it is silent for `timeout_s`.

    Samples that never arrived are NaN. A stream that is lost is looked for again.
    """
    lsl, rate = _pylsl(), pipeline.source.sample_rate
    if (found := _find(name, timeout_s)) is None:
        what = f"name {name}" if name else "type EMG"
        raise EmgbioError(f"There is no stream of {what}. Start the device's outlet, and name it with --lsl NAME.")
    last: float | None = None  # the time of the latest sample, on this machine's clock
    while found is not None:
        name = found.name()
        try:
            inlet = lsl.StreamInlet(found, recover=False)
            picking = _picking(pipeline, inlet.info(timeout_s), options)
            used, offset = picking.any(axis=0), inlet.time_correction(timeout_s)
            inlet.open_stream(timeout_s)
            log.info("Listening to %s.", name)
            for samples, stamps in _pulled(inlet, timeout_s):
                with np.errstate(invalid="ignore"):
                    chunk = picking[:, used] @ samples[used]
                yield _with_gaps(chunk, stamps + offset, last, rate, timeout_s)
                last = stamps[-1] + offset
            log.info("The stream has been silent for %g s.", timeout_s)
            return
        except (lsl.util.LostError, lsl.util.TimeoutError):
            log.warning("The stream %s is lost. Looking for it for %g s.", name, timeout_s)
            found = _find(name, timeout_s)
    raise EmgbioError(f"The stream {name} did not come back. Check the device, or wait longer with --timeout.")


def _find(name: str | None, timeout_s: float) -> Any:
    lsl, (key, value) = _pylsl(), ("name", name) if name else ("type", "EMG")
    if not (found := lsl.resolve_byprop(key, value, timeout=timeout_s)):
        return None
    found = lsl.resolve_byprop(key, value, minimum=2, timeout=SEARCH_S) or found
    if len(found) > 1:
        remedy = "Stop all but one" if name else "Name one with --lsl NAME"
        raise EmgbioError(f"There are several streams of {key} {value}: {listing(s.name() for s in found)}. {remedy}.")
    return found[0]


def _picking(pipeline: Pipeline, info: Any, options: ReadOptions) -> np.ndarray:
    """The (model's channel, stream's channel) matrix that picks, orders and scales."""
    source, needed = f"the stream {info.name()}", pipeline.source.sample_rate
    rate = options.sample_rate if options.force_rate else info.nominal_srate() or options.sample_rate
    if info.channel_format() == _pylsl().cf_string or not np.isclose(rate or 0, needed, rtol=1e-3):
        raise EmgbioError(
            f"The stream {info.name()} runs at {rate or 0:g} Hz, but the model needs numbers at {needed:g} Hz. Set "
            "the device to that rate, or train at the stream's. If it states none, give it with --sample-rate."
        )
    count, described = info.channel_count(), not info.desc().child("channels").empty()
    labels, units = (info.get_channel_labels() or [], info.get_channel_units() or []) if described else ([], [])
    named = len(set(labels) - {None}) == count
    names, chosen = labels if named else [str(number + 1) for number in range(count)], []
    for wanted in options.channels or [f"1-{count}"]:
        if not (columns := find_columns(names, wanted)):
            raise EmgbioError(f"The stream {info.name()} has no channel {wanted}. Give --channels of {listing(names)}.")
        chosen += columns
    unit = (units[chosen[0]] if len(units) == count else None) or options.unit
    named = named and not options.ignore_names
    kept = tuple(names[column] if named else str(place) for place, column in enumerate(chosen, 1))
    # What is done to the identity matrix is what has to be done to every chunk.
    probe = Recording(np.eye(count, dtype=np.float32)[chosen], needed, kept, named, unit, source)
    for note in (fitted := fit_recording(pipeline, probe)).notes:
        log.info("%s", note)
    return fitted.signal


def _pulled(inlet: Any, timeout_s: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """(channel, sample) chunks with their timestamps, until it is silent for `timeout_s`."""
    heard = time.monotonic()
    while time.monotonic() - heard < timeout_s:
        first, stamp = inlet.pull_sample(POLL_S)
        if first:
            rest, stamps = inlet.pull_chunk()
            yield np.array([first, *rest], np.float32).T, np.array([stamp, *stamps])
            heard = time.monotonic()


def _with_gaps(chunk: np.ndarray, stamps: np.ndarray, last: float | None, rate: float, longest_s: float) -> np.ndarray:
    """With NaN for the samples that the timestamps show to be missing, for `longest_s` at most."""
    late_s = np.diff(stamps, prepend=stamps[0] if last is None else last) - 1 / rate
    gaps = np.flatnonzero(late_s > LEAST_GAP_S)
    for gap in gaps:
        log.warning("The timestamps jump by %.3g s, so samples are missing.", late_s[gap])
    counts = (np.minimum(late_s[gaps], longest_s) * rate).round().astype(int)
    return np.insert(chunk, np.repeat(gaps, counts), np.nan, axis=1)


class DecisionOutlet:
    """A stream of type Decisions: a channel per output, and for classes a last with the chosen one's number from 1."""

    def __init__(self, pipeline: Pipeline, name: str) -> None:
        lsl, self._names_classes = _pylsl(), pipeline.readout.kind == "classes"
        channels = [*pipeline.classes, "decision"] if self._names_classes else list(pipeline.classes)
        info = lsl.StreamInfo(name, "Decisions", len(channels), lsl.IRREGULAR_RATE, "float32", f"emgbio {name}")
        info.set_channel_labels(channels)
        self._outlet = lsl.StreamOutlet(info)

    def push(self, decision: Decision) -> None:
        chosen = 0 if decision.withheld else 1 + int(decision.probabilities.argmax())
        self._outlet.push_sample([*decision.probabilities.tolist(), *([chosen] if self._names_classes else [])])
