"""Where the Transformer's class token looks."""

import torch
from torch import Tensor

from emgbio.errors import EmgbioError
from emgbio.explainers.base import Attribution, Explainer, band_means
from emgbio.models.base import Model
from emgbio.pipeline.fitted import Pipeline


class Attention(Explainer):
    """Attention rollout: the blocks' attention, averaged over heads, with the skip connections, multiplied."""

    def check(self, model: Model) -> None:
        if model.attention_axis() not in ("channel", "frequency"):
            raise self.refusal(model, "model=channel_transformer with channel or frequency tokens")

    def check_input(self, pipeline: Pipeline) -> None:
        if pipeline.model.attention_axis() == "channel" and pipeline.model_axes.mixes_sensors:
            raise EmgbioError(
                f"explainer={self.name} cannot rank sensors under transform={pipeline.transform.name}, where a "
                "channel's token also describes other sensors. Use explainer=occlusion, or transform=features."
            )

    def caveats(self, pipeline: Pipeline) -> list[str]:
        return [
            "Attention shows where the model looks, which need not be what decides, and ignores the true class. "
            "Confirm with explainer=occlusion."
        ]

    @torch.no_grad()
    def attribute(self, pipeline: Pipeline, x: Tensor, targets: Tensor) -> Attribution:
        model = pipeline.model
        arranged = pipeline.layout(x)
        attentions = model.attention_maps(arranged)
        rollout = skip = torch.eye(attentions[0].shape[-1], device=x.device)
        for attention in attentions:
            rollout = (attention.mean(dim=1) + skip) / 2 @ rollout
        shares = rollout[:, 0, 1:] / rollout[:, 0, 1:].sum(dim=1, keepdim=True).clamp(min=1e-30)
        if model.attention_axis() == "channel":
            return Attribution(shares, None)
        restored = pipeline.layout.restore(shares[:, None, :, None].expand_as(arranged))
        return Attribution(None, band_means(restored.mean(dim=(1, 3)), pipeline.axes))
