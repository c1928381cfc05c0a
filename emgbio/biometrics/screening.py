"""Refuses recordings that no decision should rest on. Any input lands somewhere among the embeddings."""

from typing import NamedTuple

import numpy as np
import scipy

from emgbio.errors import EmgbioError, listing
from emgbio.formats import Recording
from emgbio.pipeline.fitted import Pipeline
from emgbio.validity.check import Validity

SHORTEST_S = 1.0
FLAT_STRETCH_S = 0.25
FLAT_SHARE = 0.25  # of a channel's stretches
GAP_S = 0.1  # in which no channel changes
CLIPPED_SHARE = 0.1  # of all samples; strong contractions do touch the limits of an 8-bit armband
LEAST_KURTOSIS = -0.7  # excess; a sine has -1.5 and uniform noise -1.2, while EMG has 0 or more
NOISE_SIGMAS = 4.5
RECORD_AGAIN = "Check the electrodes and the gain, and record again"


class RefusedError(EmgbioError):
    """One recording cannot be used, though others given with it may be."""


class FaultySensorError(RefusedError):
    """A recording has a sensor that hums, has no contact or is bridged."""


class _Objection(NamedTuple):
    phrase: str  # follows the recording's name
    error: type[RefusedError] = RefusedError


class Screen:
    """Cuts recordings as the thresholds' trials were cut, and lets through only what the pipeline is valid for."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline, self._validity = pipeline, Validity(pipeline)
        self._rate = pipeline.source.sample_rate

    def pieces(self, recording: Recording, notes: list[str]) -> list[np.ndarray]:
        """The (channel, sample) pieces to score, already cropped. A long recording may lose up to half, as pauses."""
        signal, window = recording.signal, self._pipeline.window
        least_s = max(SHORTEST_S, window.length / self._pipeline.sample_rate / (4 if window.whole_trial else 1))
        if not np.isfinite(signal).all():
            raise RefusedError(f"{recording.source} holds values that are not finite. {RECORD_AGAIN}.")
        if signal.shape[1] < (least := round(least_s * self._rate)):
            raise RefusedError(
                f"{recording.source} is too short: {signal.shape[1] / self._rate:.3g} s, where {least_s:.3g} s "
                "are needed. Record for longer."
            )
        pieces = [signal[:, piece] for piece in self._validity.bounds.pieces(signal.shape[1])]
        objections = [self._objection(piece, least, recording.channels) for piece in pieces]
        faults = [objection for objection in objections if objection]
        if 2 * len(faults) > len(pieces):
            raise faults[0].error(f"{recording.source} {faults[0].phrase}.")
        if len(pieces) > 1:
            left_out = f" Of those, {len(faults)} are left out; the first {faults[0].phrase}." if faults else ""
            notes.append(f"Scored in {len(pieces)} pieces of {pieces[0].shape[1] / self._rate:.2g} s.{left_out}")
        crop = self._pipeline.preprocess.cropped
        return [crop(piece) for piece, objection in zip(pieces, objections, strict=True) if not objection]

    def together(self, pieces: list[np.ndarray], source: str) -> None:
        """Raise for what only shows in several recordings."""
        if objection := self._validity.joint_objection(pieces):
            raise EmgbioError(f"{source}, like the others given, {objection}.")

    def _objection(self, piece: np.ndarray, least: int, channels: tuple[str, ...]) -> _Objection | None:
        crop = self._pipeline.preprocess.cropped
        scored = crop(piece)
        judged = crop(piece, least)  # A shorter stretch of EMG would pass for noise.
        fault = _fault(scored, self._rate, channels)
        if fault:
            return _Objection(f"{fault}. {RECORD_AGAIN}")
        if _is_noise(judged.astype(np.float64)):
            return _Objection(f"looks like noise or interference, not EMG. {RECORD_AGAIN}")
        sensors = self._validity.described(self._validity.sensor_faults(judged))
        unlike = self._validity.objection(scored)
        if sensors and not unlike:
            return _Objection(". It also ".join(sensors), FaultySensorError)
        return _Objection(". It also ".join([*sensors, unlike])) if unlike else None


def _fault(signal: np.ndarray, rate: float, channels: tuple[str, ...]) -> str | None:
    size = min(signal.shape[1], max(4, round(FLAT_STRETCH_S * rate)))
    stretches = signal[:, : signal.shape[1] // size * size].reshape(len(signal), -1, size)
    if (flat := (np.ptp(stretches, axis=2) == 0).mean(axis=1) >= FLAT_SHARE).any():
        return f"is flat on sensor {listing(np.array(channels)[flat])}"
    changes = np.flatnonzero(np.diff(signal).any(axis=0))
    if (gap := np.diff([-1, *changes, signal.shape[1] - 1]).max() / rate) > max(GAP_S, 8 / rate):
        return f"is flat on every sensor for {gap:.2g} s, as from padding or a lost connection"
    at_limit = (signal == signal.max(axis=1, keepdims=True)) | (signal == signal.min(axis=1, keepdims=True))
    if at_limit.mean() > CLIPPED_SHARE:
        return f"is clipped: {at_limit.mean():.0%} of its samples lie at a limit"
    return None


def _is_noise(signal: np.ndarray) -> bool:
    """EMG comes in bursts, or shows on neighbouring sensors at once. Plain noise and hum do neither."""
    steps = scipy.stats.zscore(np.diff(signal), axis=1)  # without drift, whose slow swings correlate by chance
    sensors, samples = steps.shape
    kurtosis = float(np.mean(steps**4)) - 3
    if min(kurtosis, float(scipy.stats.kurtosis(signal, axis=1).mean())) < LEAST_KURTOSIS:
        return True
    # Coloured noise has fewer independent samples, by Bartlett's formula.
    lagged = np.fft.irfft((np.abs(np.fft.rfft(steps)) ** 2).mean(axis=0))[: max(2, samples // 20)]
    independent = samples / (2 * np.square(lagged / lagged[0]).sum() - 1)
    correlation = np.abs(steps @ steps.T / samples - np.eye(sensors)).max()
    bursts = kurtosis > NOISE_SIGMAS * np.sqrt(24 / (independent * sensors))
    return sensors > 1 and not bursts and correlation < NOISE_SIGMAS / np.sqrt(independent)
