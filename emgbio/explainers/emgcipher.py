"""EMGCipher: importance from SV-CNN's input, last feature map, last weights and output."""

import torch
from torch import Tensor

from emgbio.errors import EmgbioError
from emgbio.explainers.base import Attribution, Explainer, by_band
from emgbio.models.base import Model
from emgbio.pipeline.fitted import Pipeline


def cipher(inputs: Tensor, activation: Tensor, weights: Tensor, outputs: Tensor) -> Tensor:
    """z = X' |P| O with X = M(H) R', for the rows of H; transpose H and R to get it for the columns.

    `inputs` H and `activation` R are (batch, q, other), `weights` P (q, class), `outputs` O (batch, class).
    M scales each H as a whole to [0, 1].
    """
    low, high = inputs.amin(dim=(1, 2), keepdim=True), inputs.amax(dim=(1, 2), keepdim=True)
    x = ((inputs - low) / (high - low).clamp(min=1e-12)) @ activation.transpose(1, 2)
    return (x.transpose(1, 2) @ weights.abs() @ outputs[..., None])[..., 0]


class EMGCipher(Explainer):
    def check(self, model: Model) -> None:
        if not model.bottleneck_axes():
            raise self.refusal(model, "model=svcnn")

    def check_input(self, pipeline: Pipeline) -> None:
        if pipeline.readout.kind != "classes":
            raise EmgbioError(f"explainer={self.name} weighs classes by their probability. Use explainer=occlusion.")
        if not _resolved_axes(pipeline):
            raise EmgbioError(
                f"explainer={self.name} cannot rank sensors under transform={pipeline.transform.name}, where a "
                "channel's row also describes other sensors. Use explainer=occlusion, or transform=features."
            )

    def caveats(self, pipeline: Pipeline) -> list[str]:
        return [
            "EMGCipher's scores follow the size of the last feature map and ignore the true class. On simulated data "
            "they do not always put the only informative sensor or feature first, whatever the checks say. Confirm "
            "them with explainer=occlusion."
        ]

    @torch.no_grad()
    def attribute(self, pipeline: Pipeline, x: Tensor, targets: Tensor) -> Attribution:
        layout = pipeline.layout
        arranged = layout(x)
        inputs, bottlenecks = arranged[..., 0], pipeline.model.read_bottlenecks(arranged)
        scores = {}
        for axis in _resolved_axes(pipeline):
            activation, weights, logits = bottlenecks[axis]
            pair = (inputs, activation) if axis == "sensors" else (inputs.mT, activation.mT)
            scores[axis] = cipher(*pair, weights, logits.softmax(dim=1))
        if (features := scores.get("features")) is not None:
            restored = layout.restore(features[:, None, :, None].expand_as(arranged))
            features = by_band(restored.mean(dim=(1, 3)), pipeline.axes)
        return Attribution(scores.get("sensors"), features)


def _resolved_axes(pipeline: Pipeline) -> list[str]:
    """The formula scores whole rows of the input, so it ranks sensors only if each row is one sensor's."""
    mixed = pipeline.model_axes.mixes_sensors
    return [axis for axis in pipeline.model.bottleneck_axes() if axis == "features" or not mixed]
