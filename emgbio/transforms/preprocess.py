"""Preprocessing. Everything is causal or confined to one window, so a live stream gives the offline result."""

import fractions
import math
from typing import Literal

import numpy as np
import scipy
import torch
from torch import Tensor, nn

from emgbio.axes import to_samples
from emgbio.component import Auto, Count, Positive, SignalStage
from emgbio.errors import EmgbioError
from emgbio.transforms.base import EMG_TOP_HZ
from emgbio.transforms.filtering import StreamFilter
from emgbio.transforms.window import LEAST_SAMPLES

NOTCH_QUALITY = 30
MOST_UPSAMPLING = 50
ONSET_SMOOTHING_MS = 100


class Preprocess(SignalStage, nn.Module):
    """On a trial: crop, resample, notch, band-pass. Then on each window: remove DC, mu-law, z-score.

    `crop_ms` keeps that much from the onset (`auto`: what is usual for the dataset), which is the trial's `start`
    or is found by `detect`. An `auto` upper edge of `bandpass_hz` is 500 Hz or 45% of the rate.
    """

    group = "preprocess"
    full_scale: Tensor
    mean: Tensor
    std: Tensor

    def __init__(
        self,
        remove_dc: bool = True,
        notch_hz: Positive | None = None,
        bandpass_hz: tuple[Positive, Positive | Auto] | None = None,
        order: Count = 4,
        resample_hz: Positive | None = None,
        mu_law: Positive | None = None,
        zscore: bool = False,
        crop_ms: Positive | Auto | None = "auto",
        onset: Literal["start", "detect"] = "start",
    ) -> None:
        super().__init__()
        self.remove_dc, self.notch_hz, self.bandpass_hz, self.order = remove_dc, notch_hz, bandpass_hz, order
        self.resample_hz, self.mu_law, self.zscore = resample_hz, mu_law, zscore
        self.crop_ms, self.onset = crop_ms, onset

    def setup(self, channels: int, sample_rate: float) -> float:
        """Design the filters for input at `sample_rate`, and return the rate of the output."""
        ratio = fractions.Fraction((self.resample_hz or sample_rate) / sample_rate).limit_denominator(1000)
        if not ratio:
            raise EmgbioError(f"preprocess.resample_hz is too far below the data's {sample_rate:g} Hz. Raise it.")
        if ratio > MOST_UPSAMPLING:
            raise EmgbioError(
                f"preprocess.resample_hz={self.resample_hz:g} is over {MOST_UPSAMPLING} times the data's "
                f"{sample_rate:g} Hz, which adds nothing but size. It is in Hz; use at most "
                f"{MOST_UPSAMPLING * sample_rate:g}."
            )
        self.input_rate, self.up, self.down = sample_rate, ratio.numerator, ratio.denominator
        self.output_rate = sample_rate * self.up / self.down
        self.crop = to_samples(self.crop_ms, sample_rate) if isinstance(self.crop_ms, float) else None
        if self.crop is not None and self.crop < LEAST_SAMPLES:
            raise EmgbioError(
                f"preprocess.crop_ms={self.crop_ms} leaves too little at {sample_rate:g} Hz. "
                f"It is in milliseconds, and must be at least {1000 * LEAST_SAMPLES / sample_rate:g}."
            )
        if self.onset == "detect" and not self.crop:
            raise EmgbioError("preprocess.onset=detect needs the length to keep. Set preprocess.crop_ms.")
        self.band = self._band()
        sections = []
        if self.notch_hz:
            self._check_below_nyquist("preprocess.notch_hz", self.notch_hz)
            sections.append(scipy.signal.tf2sos(*scipy.signal.iirnotch(self.notch_hz, NOTCH_QUALITY, self.output_rate)))
        if self.band:
            sections.append(scipy.signal.butter(self.order, self.band, "bandpass", fs=self.output_rate, output="sos"))
        self.sections = np.concatenate(sections) if sections else None
        for name, value in (("full_scale", 1.0), ("mean", 0.0), ("std", 1.0)):
            self.register_buffer(name, torch.full((channels, 1), value))
        return self.output_rate

    def _band(self) -> tuple[float, float] | None:
        if not self.bandpass_hz:
            return None
        low, high = self.bandpass_hz
        high = min(EMG_TOP_HZ, 0.45 * self.output_rate) if high == "auto" else high
        self._check_below_nyquist("preprocess.bandpass_hz", max(low, high))
        if low >= high:
            raise EmgbioError(f"preprocess.bandpass_hz goes from {low:g} to {high:g} Hz. Give the lower edge first.")
        return low, high

    def _check_below_nyquist(self, key: str, hz: float) -> None:
        if hz >= self.output_rate / 2:
            raise EmgbioError(
                f"{key} reaches {hz:g} Hz, but data at {self.output_rate:g} Hz only holds frequencies below "
                f"{self.output_rate / 2:g} Hz (Nyquist). Lower it."
            )

    def removes(self, hz: float) -> bool:
        """Whether the filters take a tone at `hz` down to a hundredth of its power."""
        if self.sections is None or hz >= self.output_rate / 2:
            return hz >= self.output_rate / 2
        return bool(abs(scipy.signal.sosfreqz(self.sections, [hz], fs=self.output_rate)[1][0]) < 0.1)

    def mixes_channels(self) -> bool:
        return self.onset == "detect"  # the onset is found on all of them together

    def stream(self) -> StreamFilter:
        return StreamFilter(self.up, self.down, self.sections)

    def trial_samples(self, samples: int) -> int:
        """The length that `trial` gives a signal of `samples`."""
        return math.ceil(min(samples, self.crop or samples) * self.up / self.down)

    def trial(self, signal: np.ndarray) -> np.ndarray:
        """Crop, resample and filter one trial, (channels, samples)."""
        return self.stream().push(self.cropped(signal), last=True)

    def cropped(self, signal: np.ndarray, least: int = 0) -> np.ndarray:
        """The part of a raw trial that is used, or `least` samples from the same place if that is more."""
        if not self.crop:
            return signal
        start = self.crop_start(signal, least)
        return signal[:, start : start + max(self.crop, least)]

    def crop_start(self, signal: np.ndarray, least: int = 0) -> int:
        if not self.crop or self.onset == "start":
            return 0
        return max(0, min(self._onset(signal), signal.shape[1] - max(self.crop, least)))

    def strength(self) -> np.ndarray:
        """(channel, 1): about the RMS of the filtered training signals, in their own unit."""
        if not self.mu_law:
            return self.std.cpu().numpy()
        return ((self.std * math.log1p(self.mu_law)).expm1() * self.full_scale / self.mu_law).cpu().numpy()

    def _onset(self, signal: np.ndarray) -> int:
        """Where the smoothed envelope first rises a quarter of the way from its lowest to its highest."""
        rectified = np.abs(signal - signal.mean(axis=1, keepdims=True)).mean(axis=0)
        envelope = scipy.ndimage.uniform_filter1d(rectified, max(1, to_samples(ONSET_SMOOTHING_MS, self.input_rate)))
        return int(np.argmax(envelope >= 0.75 * envelope.min() + 0.25 * envelope.max()))

    def centre(self, windows: Tensor) -> Tensor:
        return windows - windows.mean(dim=-1, keepdim=True) if self.remove_dc else windows

    def compress(self, windows: Tensor) -> Tensor:
        if not self.mu_law:
            return windows
        return windows.sign() * (self.mu_law * windows.abs() / self.full_scale).log1p() / math.log1p(self.mu_law)

    def forward(self, windows: Tensor) -> Tensor:
        """The steps on (batch, channel, sample)."""
        windows = self.compress(self.centre(windows))
        return (windows - self.mean) / self.std if self.zscore else windows
