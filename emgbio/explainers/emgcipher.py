"""EMGCipher: importance from SV-CNN's input, last feature map, last weights and output."""

import torch
from torch import Tensor

from emgbio.explainers.base import Attribution, Explainer, by_band
from emgbio.models.base import Model
from emgbio.models.svcnn import SVCNN
from emgbio.pipeline import Pipeline


def cipher(inputs: Tensor, activation: Tensor, weights: Tensor, outputs: Tensor) -> Tensor:
    """z = X' |P| O with X = R M(H)', for the rows of H; transpose H and R to get it for the columns.

    `inputs` H and `activation` R are (batch, q, other), `weights` P (q, class), `outputs` O (batch, class).
    M scales each H as a whole to [0, 1].
    """
    low, high = inputs.amin(dim=(1, 2), keepdim=True), inputs.amax(dim=(1, 2), keepdim=True)
    x = activation @ ((inputs - low) / (high - low).clamp(min=1e-12)).transpose(1, 2)
    return (x.transpose(1, 2) @ weights.abs() @ outputs[..., None])[..., 0]


class EMGCipher(Explainer):
    def check(self, model: Model) -> None:
        if not isinstance(model, SVCNN):
            raise self.refusal(model, "model=svcnn")

    @torch.no_grad()
    def attribute(self, pipeline: Pipeline, x: Tensor, targets: Tensor) -> Attribution:
        model, layout = pipeline.model, pipeline.layout
        assert isinstance(model, SVCNN)
        arranged = layout(x)
        inputs, activation, embedding = (arranged[..., 0], model.image(arranged).sum(dim=1), model.embed(arranged))
        scores = {}
        for axis, head in model.head.items():
            pair = (inputs, activation) if axis == "sensors" else (inputs.mT, activation.mT)
            weights = head.get_parameter("1.weight").T
            scores[axis] = cipher(*pair, weights, head(embedding).softmax(dim=1))
        if (features := scores.get("features")) is not None:
            restored = layout.restore(features[:, None, :, None].expand_as(arranged))
            features = by_band(restored.mean(dim=(1, 3)), pipeline.axes)
        return Attribution(scores.get("sensors"), features)
