"""The fitted pipeline: everything between a raw signal and class scores, as one object."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn

from emgbio.axes import SignalSpec
from emgbio.electrodes import Electrodes, Ring
from emgbio.errors import EmgbioError
from emgbio.models.base import Model
from emgbio.pipeline.about import About
from emgbio.pipeline.class_statistics import ClassStatistics
from emgbio.pipeline.correction import Correction
from emgbio.pipeline.projection import LinearScorer, Whitening
from emgbio.pipeline.readout import Probabilities, Readout
from emgbio.transforms.base import Transform
from emgbio.transforms.layout import Layout
from emgbio.transforms.preprocess import Preprocess
from emgbio.transforms.window import Window

BATCH_VALUES = 1 << 22  # numbers handled at once when nothing is being trained


@dataclass(frozen=True)
class Source:
    """The signal that a pipeline expects: `channels`, out of the `recorded` ones of its dataset."""

    channels: tuple[str, ...]
    recorded: tuple[str, ...]
    sample_rate: float
    named: bool = False
    unit: str | None = None
    full_scale: float | None = None
    rings: tuple[Ring, ...] | None = None  # of `Electrodes`; None stands for one ring, in the order of the channels

    @property
    def electrodes(self) -> Electrodes:
        return Electrodes.ring(len(self.channels)) if self.rings is None else Electrodes(len(self.channels), self.rings)


class Pipeline(nn.Module):
    """preprocess -> window -> transform -> standardise -> layout -> model -> readout.

    `axes` describes the transform's output. `classes` names the outputs, be they classes or values.
    """

    mean: Tensor
    std: Tensor

    def __init__(
        self,
        source: Source,
        classes: Sequence[str],
        preprocess: Preprocess,
        window: Window,
        transform: Transform,
        layout: Layout,
        model: Model,
        readout: Readout | None = None,
    ) -> None:
        super().__init__()
        self.source, self.classes = source, tuple(classes)
        self.preprocess, self.window, self.transform = preprocess.clone(), window.clone(), transform.clone()
        self.layout, self.model, self.readout = layout.clone(), model.clone(), (readout or Probabilities()).clone()
        self.sample_rate = self.preprocess.setup(len(source.channels), source.sample_rate)
        signal = SignalSpec(source.channels, self.sample_rate, self.window.setup(self.sample_rate), source.electrodes)
        self.axes = self.transform.setup(signal)
        self.model_axes = self.layout.setup(self.axes)
        self.model.outputs = self.readout.kind
        self.model.setup(self.model_axes, len(self.classes))
        self.readout.setup(len(self.classes))
        self.register_buffer("mean", torch.zeros(*self.axes.shape[:2], 1))
        self.register_buffer("std", torch.ones(*self.axes.shape[:2], 1))
        self.whitening, self.linear_scorer = Whitening(), LinearScorer()
        self.statistics, self.correction = ClassStatistics(self.axes, self.model_axes), Correction()
        self.about = About()
        self.eval()

    @property
    def device(self) -> torch.device:
        return self.mean.device

    @property
    def batch_size(self) -> int:
        """Windows to handle at once so that memory stays bounded."""
        values = max(int(np.prod(self.axes.shape)), len(self.source.channels) * self.window.length)
        return min(1024, max(1, BATCH_VALUES // values))

    def cut(self, filtered: np.ndarray) -> Tensor:
        """A view (window, channel, sample) of a filtered signal (channel, sample)."""
        if not self.window.count(filtered.shape[1]):
            least = self.window.length // 4 if self.window.whole_trial else self.window.length
            raise EmgbioError(
                f"The signal lasts {1000 * filtered.shape[1] / self.sample_rate:g} ms, but this pipeline "
                f"needs {1000 * least / self.sample_rate:g} ms. Record for longer."
            )
        signal = torch.from_numpy(filtered)
        if self.window.whole_trial:
            return signal[None]
        return signal.unfold(1, self.window.length, self.window.step).transpose(0, 1)

    def encode(self, windows: Tensor) -> Tensor:
        """Filtered windows -> (batch, *axes.shape). Whole trials of other lengths are fitted to that shape."""
        windows = self.preprocess(self.correction.turn(windows))
        if windows.shape[-1] != self.window.length and not self.transform.any_length:
            windows = windows[..., torch.arange(self.window.length) % windows.shape[-1]]
        encoded = self.transform(windows)
        frames = self.axes.shape[2]
        return encoded if encoded.shape[-1] == frames else encoded @ _pooling(encoded.shape[-1], frames).to(encoded)

    def standardise(self, encoded: Tensor) -> Tensor:
        return (encoded - self.mean) / self.std

    def arrange(self, standardised: Tensor) -> Tensor:
        """The model's input. Convolutions and pooling run much faster with the channels last in memory."""
        x = self.layout(standardised)
        fast = self.model.convolutional and not torch.compiler.is_exporting()
        return x.contiguous(memory_format=torch.channels_last) if fast else x

    def classify(self, standardised: Tensor) -> Tensor:
        outputs = self.model(self.arrange(self.correction.recentre(standardised)))
        return self.correction(outputs, self.statistics.summarise(standardised)) if self.correction.refits else outputs

    def embed(self, standardised: Tensor) -> Tensor:
        return self.whitening(self.model.embed(self.arrange(standardised)))

    def forward(self, windows: Tensor) -> Tensor:
        """Filtered windows (batch, channel, sample) -> logits (batch, class)."""
        return self.classify(self.standardise(self.encode(windows)))

    def inputs(self, signal: np.ndarray, crop: bool = False) -> Iterator[Tensor]:
        """Standardised batches of a raw signal (channel, sample). `crop` treats it as a training trial."""
        return map(self.standardise, self.encoded(signal, crop))

    def encoded(self, signal: np.ndarray, crop: bool = False) -> Iterator[Tensor]:
        """As `inputs`, but not yet standardised."""
        signal = np.asarray(signal, dtype=np.float32)
        if signal.ndim != 2 or len(signal) != len(self.source.channels) or not np.isfinite(signal).all():
            raise EmgbioError(
                f"The signal must be finite and of shape ({len(self.source.channels)} channels, samples); "
                f"this one has shape {signal.shape}."
            )
        filtered = self.preprocess.trial(signal) if crop else self.preprocess.stream().push(signal, last=True)
        for windows in self.cut(filtered).split(self.batch_size):
            yield self.encode(windows.to(self.device))

    @torch.no_grad()
    def probabilities(self, signal: np.ndarray, crop: bool = False) -> np.ndarray:
        """(window, class), or values, for a raw signal (channel, sample) in the rate and unit of `source`."""
        return np.concatenate([self.readout.scores(self.classify(batch)) for batch in self.inputs(signal, crop)])

    def pool(self, probabilities: np.ndarray) -> np.ndarray:
        """One decision's (class,) probabilities from those of its windows, (window, class)."""
        return self.readout.pool(probabilities, self.model.pools_logits)


def _pooling(frames: int, wanted: int) -> Tensor:
    """(frames, wanted): adaptive average pooling as a matrix, since Apple's MPS pools only by whole factors."""
    frame, place = torch.arange(frames)[:, None], torch.arange(wanted)
    members = (frame >= place * frames // wanted) & (frame * wanted < (place + 1) * frames)
    return members / members.sum(dim=0)


def require_pipeline(given: object, call: str) -> None:
    if not isinstance(given, Pipeline):
        raise EmgbioError(
            f"{call} needs a fitted pipeline, not a {type(given).__name__}: result.pipelines[0] of emgbio.evaluate, "
            "or emgbio.load_pipeline(folder)."
        )
