"""Grad-CAM, from Captum, put back on the labelled axes."""

from functools import partial

import numpy as np
import torch
from torch import Tensor, nn

from emgbio.explainers.base import Attribution, Explainer, evidence
from emgbio.models.base import Model
from emgbio.models.svcnn import SVCNN
from emgbio.pipeline import Pipeline


class GradCAM(Explainer):
    """On the last convolution.

    The original, `pooled`, averages each filter's gradient over the whole map. That suits a network which
    ends in global pooling. Ours end in linear layers, for which position matters, so by default each
    position keeps its own gradient (the HiResCAM form).
    """

    def __init__(self, pooled: bool = False) -> None:
        super().__init__()
        self.pooled = pooled

    def check(self, model: Model) -> None:
        if not model.convolutional:
            raise self.refusal(model, "a convolutional model (cnn, xmyonet, cnn_lstm or svcnn)")

    def attribute(self, pipeline: Pipeline, x: Tensor, targets: Tensor) -> Attribution:
        from captum.attr import LayerGradCam, LayerGradientXActivation

        method = LayerGradCam if self.pooled else LayerGradientXActivation
        with torch.backends.cudnn.flags(enabled=False):  # cuDNN gives no gradients of an LSTM in evaluation mode
            layer = method(partial(evidence, pipeline), pipeline.model.feature_map()).attribute(x, target=targets)
        cam = layer.detach().sum(dim=1, keepdim=True)
        if isinstance(pipeline.model, SVCNN):  # its map is sensors x features already
            heat = cam.permute(0, 2, 3, 1)
        else:
            _, height, width = pipeline.model_axes.shape
            rows, columns = (_upsampling(pipeline.model, cam, axis, size) for axis, size in enumerate((height, width)))
            heat = rows @ cam @ columns.T
        layout = pipeline.layout
        if heat.shape[1] == len(pipeline.axes.channels) or layout.flat:
            return Attribution.from_heat(layout.restore(heat), pipeline.axes)
        # Stacked sensors share one map. A mask may give its rows another frequency on each sensor.
        shared = layout.restore(heat.expand(-1, len(pipeline.axes.channels), -1, -1)).mean(dim=1, keepdim=True)
        return Attribution.from_heat(shared, pipeline.axes)


def _upsampling(model: Model, cam: Tensor, axis: int, size: int) -> Tensor:
    """(input position, map position) weights that put each map position at the centre of what it sees."""
    centre, stride = 0.0, 1
    for layer in model.modules():
        if isinstance(layer, nn.Conv2d | nn.MaxPool2d) and not isinstance(layer.padding, str):
            kernel, step, padding = (
                np.broadcast_to(v, 2)[axis] for v in (layer.kernel_size, layer.stride, layer.padding)
            )
            centre, stride = centre + stride * ((kernel - 1) / 2 - padding), stride * step
    count = cam.shape[2 + axis]
    centres = centre + stride * np.arange(count)
    if abs(centres[-1] + centre - (size - 1)) > 2 * stride:  # not a plain chain of layers, so stretch the map
        centres = (np.arange(count) + 0.5) * size / count - 0.5
    weights = np.stack([np.interp(np.arange(size), centres, row) for row in np.eye(count)], axis=1)
    return torch.from_numpy(weights).to(cam)
