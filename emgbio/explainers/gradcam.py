"""Grad-CAM, put back on the labelled axes."""

from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor, nn

from emgbio.errors import EmgbioError
from emgbio.explainers.base import Attribution, Explainer, band_means, by_band, evidence
from emgbio.models.base import Model
from emgbio.pipeline.fitted import Pipeline

ROWS, COLUMNS = 0, 1
PATH_STEPS = 8


class GradCAM(Explainer):
    """On the last convolution.

    The original averages each filter's gradient over the whole map (`pooled`), keeps only what speaks for the
    class (`relu`), and follows the class's `own_logit` rather than its lead over the mean logit. Pooling suits a
    network which ends in global pooling. Ours end in linear layers, for which position matters, so by default
    each position keeps its own gradient (the HiResCAM form).
    """

    def __init__(self, pooled: bool = False, relu: bool = False, own_logit: bool = False) -> None:
        super().__init__()
        self.pooled, self.relu, self.own_logit = pooled, relu, own_logit

    def check(self, model: Model) -> None:
        if not model.convolutional:
            raise self.refusal(model, "a convolutional model (cnn, xmyonet, cnn_lstm or svcnn)")

    def check_input(self, pipeline: Pipeline) -> None:
        if self.pooled and _sees_several_sensors(pipeline):
            raise EmgbioError(
                "explainer.gradcam.pooled=true cannot tell sensors apart that lie this close, because each position "
                "of the map sees several. Use transform.layout=side_by_side with a wider transform.gap, such as 20, "
                "or transform.layout=stacked, or explainer.gradcam.pooled=false."
            )

    def caveats(self, pipeline: Pipeline) -> list[str]:
        caveats = []
        if reason := _why_not_placed(pipeline):
            caveats.append(f"Grad-CAM's map was traced back to the input by its gradients, because {reason}.")
        elif _coarser_than_bands(pipeline):
            caveats.append("Grad-CAM's map is coarser than the bands, so they are ranked by tracing it to the input.")
        if _is_recurrent(pipeline.model):
            caveats.append("Recurrent layers saturate, so gradients were averaged on the way from the mean input.")
        if self.pooled:
            caveats.append(
                "Pooled gradients ignore where a filter responds, which this network's last layers do not. On "
                "simulated data they can miss the only informative band. Confirm with explainer=occlusion."
            )
        return caveats

    def attribute(self, pipeline: Pipeline, x: Tensor, targets: Tensor) -> Attribution:
        x, axes = x.detach().requires_grad_(), pipeline.axes
        # cuDNN gives no gradients of an LSTM in evaluation mode.
        with torch.enable_grad(), torch.backends.cudnn.flags(enabled=False):
            cam = self._map(pipeline, x, targets)
            if _why_not_placed(pipeline):
                heat = ranked = self._traced(cam, x)
            else:
                heat = _placed(cam.detach(), pipeline)
                ranked = self._traced(cam, x) if _coarser_than_bands(pipeline) else heat
        pool = band_means if self.relu else by_band
        return replace(Attribution.from_heat(heat, axes), features=pool(ranked.sum(dim=(1, 3)), axes))

    def _map(self, pipeline: Pipeline, x: Tensor, targets: Tensor) -> Tensor:
        """(batch, 1, row, column) of the last convolution, as a function of `x` with the filters' weights fixed."""
        if _is_recurrent(pipeline.model):
            shares = (np.arange(PATH_STEPS) + 0.5) / PATH_STEPS
            weights = torch.stack([self._read(pipeline, share * x, targets)[1] for share in shares]).mean(dim=0)
            activation = self._read(pipeline, x, targets)[0] - self._read(pipeline, 0 * x, targets)[0].detach()
        else:
            activation, weights = self._read(pipeline, x, targets)
        if self.pooled:
            weights = weights.mean(dim=(2, 3), keepdim=True)
        cam = (weights * activation).sum(dim=1, keepdim=True)
        return cam.relu() if self.relu else cam

    def _read(self, pipeline: Pipeline, x: Tensor, targets: Tensor) -> tuple[Tensor, Tensor]:
        """The last convolution's (batch, filter, row, column) output, and the explained quantity's gradient there."""
        seen: list[Tensor] = []

        def keep(_layer: nn.Module, _inputs: object, output: Tensor) -> Tensor:
            seen.append(output)
            return output.clone()  # the next layer may work in place

        with pipeline.model.feature_map().register_forward_hook(keep):
            own_logit = self.own_logit and pipeline.readout.kind == "classes"
            explained = (
                pipeline.classify(x).gather(1, targets[:, None]) if own_logit else evidence(pipeline, x, targets)
            )
        (gradient,) = torch.autograd.grad(explained.sum(), seen[-1])
        return seen[-1], gradient

    def _traced(self, cam: Tensor, x: Tensor) -> Tensor:
        """(batch, channel, feature, time): what each cell of `x` adds to the map, to first order."""
        (gradient,) = torch.autograd.grad(cam.sum(), x)
        heat = gradient * x.detach()
        return heat.relu() if self.relu else heat


@dataclass(frozen=True)
class Field:
    """What a position of the map sees along one axis of the model's input, in rows or columns of that input."""

    first_centre: float
    stride: int
    size: int

    @classmethod
    def of(cls, model: Model, axis: int) -> "Field":
        centre, stride, size = 0.0, 1, 1
        for layer in model.modules():
            if isinstance(layer, nn.Conv2d | nn.MaxPool2d):
                kernel, step = (int(np.broadcast_to(each, 2)[axis]) for each in (layer.kernel_size, layer.stride))
                if not isinstance(layer.padding, str):
                    centre += stride * ((kernel - 1) / 2 - np.broadcast_to(layer.padding, 2)[axis])
                size += stride * (kernel - 1)
                stride *= step
        return cls(centre, stride, size)

    def upsampling(self, positions: int, length: int) -> Tensor:
        """(input position, map position) weights that put each map position at the centre of what it sees."""
        centres = self.first_centre + self.stride * np.arange(positions)
        if abs(centres[-1] + self.first_centre - (length - 1)) > 2 * self.stride:
            centres = (np.arange(positions) + 0.5) * length / positions - 0.5  # no plain chain of layers, so stretch
        # Beyond the outermost centres, heat fades to nothing where the map stops seeing.
        reach = (self.size + 1) / 2
        knots = [centres[0] - reach, *centres, centres[-1] + reach]
        weights = [np.interp(np.arange(length), knots, [0, *unit, 0]) for unit in np.eye(positions)]
        return torch.from_numpy(np.stack(weights, axis=1))


def _why_not_placed(pipeline: Pipeline) -> str | None:
    """Why a position of the map does not stand for the input at its centre, or None if it does."""
    axes = pipeline.model_axes
    _, height, _ = axes.shape
    if axes.kind != "spectrogram" and height > 1:
        return "each of its positions mixes unrelated features"
    if pipeline.axes.mixes_sensors:
        return "cells of the input depend on several sensors"
    if pipeline.layout.selects:
        return "features are left out, so that each of its positions may mix distant frequencies"
    if 1 < height <= Field.of(pipeline.model, ROWS).size:
        return "each of its positions can see every frequency"
    if _sees_several_sensors(pipeline):
        return "each of its positions sees several sensors"
    return None


def _is_recurrent(model: Model) -> bool:
    return any(isinstance(layer, nn.RNNBase) for layer in model.modules())


def _sees_several_sensors(pipeline: Pipeline) -> bool:
    panel_width = len(pipeline.axes.times_ms) + pipeline.layout.gap
    return pipeline.model_axes.panels > 1 and panel_width < Field.of(pipeline.model, COLUMNS).size


def _coarser_than_bands(pipeline: Pipeline) -> bool:
    rows, bands = len(pipeline.axes.features), len(pipeline.axes.bands())
    return bands > 1 and Field.of(pipeline.model, ROWS).stride > rows / bands


def _placed(cam: Tensor, pipeline: Pipeline) -> Tensor:
    """The map laid over (batch, channel, feature, time), with one channel if stacked sensors share it."""
    _, height, width = pipeline.model_axes.shape
    rows = Field.of(pipeline.model, ROWS).upsampling(cam.shape[2], height).to(cam)
    columns = Field.of(pipeline.model, COLUMNS).upsampling(cam.shape[3], width).to(cam)
    heat = rows @ cam @ columns.T
    return pipeline.layout.restore(heat) if pipeline.layout.flat else heat
