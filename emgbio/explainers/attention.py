"""Where the Transformer's class token looks."""

import torch
from torch import Tensor

from emgbio.explainers.base import Attribution, Explainer, by_band
from emgbio.models.base import Model
from emgbio.models.channel_transformer import ChannelTransformer
from emgbio.pipeline import Pipeline


class Attention(Explainer):
    """Attention rollout: the blocks' attention, averaged over heads, with the skip connections, multiplied."""

    def check(self, model: Model) -> None:
        if not isinstance(model, ChannelTransformer) or model.tokens == "time":
            raise self.refusal(model, "model=channel_transformer with channel or frequency tokens")

    @torch.no_grad()
    def attribute(self, pipeline: Pipeline, x: Tensor, targets: Tensor) -> Attribution:
        model = pipeline.model
        assert isinstance(model, ChannelTransformer)
        arranged = pipeline.layout(x)
        attentions = model.attend(arranged)[1]
        rollout = skip = torch.eye(attentions[0].shape[-1], device=x.device)
        for attention in attentions:
            rollout = (attention.mean(dim=1) + skip) / 2 @ rollout
        shares = rollout[:, 0, 1:] / rollout[:, 0, 1:].sum(dim=1, keepdim=True).clamp(min=1e-30)
        if model.tokens == "channel":
            return Attribution(shares, None)
        restored = pipeline.layout.restore(shares[:, None, :, None].expand_as(arranged))
        return Attribution(None, by_band(restored.mean(dim=(1, 3)), pipeline.axes))
