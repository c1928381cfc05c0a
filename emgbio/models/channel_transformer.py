"""The channel-wise Transformer, and its time-wise and frequency-wise ablations."""

import math
from typing import Literal

import torch
from torch import Tensor, nn

from emgbio.axes import Axes
from emgbio.component import Count, Fraction
from emgbio.errors import EmgbioError
from emgbio.models.base import Model

TOKEN_AXES = {"channel": 1, "frequency": 2, "time": 3}


class Block(nn.Module):
    """A pre-norm encoder block whose keys are its queries."""

    def __init__(self, width: int, heads: int, dropout: float) -> None:
        super().__init__()
        self.heads = heads
        self.norm = nn.LayerNorm(width)
        self.query_value = nn.Linear(width, 2 * width)
        self.mix = nn.Linear(width, width)
        self.feed_forward = nn.Sequential(
            nn.LayerNorm(width), nn.Linear(width, 2 * width), nn.GELU(), nn.Linear(2 * width, width)
        )
        self.dropout = nn.Dropout(dropout)

    def forward(self, tokens: Tensor) -> tuple[Tensor, Tensor]:
        """The new tokens, and the attention (batch, head, token, token)."""
        both = self.query_value(self.norm(tokens)).unflatten(2, (2, self.heads, -1))
        query, value = both.permute(2, 0, 3, 1, 4).unbind()
        attention = (query @ query.transpose(2, 3) / math.sqrt(query.shape[-1])).softmax(dim=-1)
        tokens = tokens + self.dropout(self.mix((attention @ value).transpose(1, 2).flatten(2)))
        return tokens + self.dropout(self.feed_forward(tokens)), attention


class ChannelTransformer(Model):
    """One token per entry of the axis `tokens`, each with a learned position, and a class token."""

    name = "channel_transformer"

    def __init__(
        self,
        tokens: Literal["channel", "frequency", "time"] = "channel",
        width: Count = 32,
        heads: Count = 4,
        layers: Count = 1,
        dropout: Fraction = 0.0,
    ) -> None:
        super().__init__()
        if width % heads:
            raise EmgbioError(f"model.heads={heads} must divide model.width={width}.")
        self.tokens, self.width, self.heads, self.layers, self.dropout = tokens, width, heads, layers, dropout

    def build(self, axes: Axes, classes: int) -> None:
        count = axes.shape[TOKEN_AXES[self.tokens] - 1]
        if count == 1 and (self.tokens != "channel" or axes.panels > 1):
            raise EmgbioError(
                f"model.tokens={self.tokens} gives a single token on input of shape {axes.shape}. Use "
                "transform.layout=stacked for channels, transform.segment_ms for time, or transform=stft."
            )
        self.embedding = nn.Linear(math.prod(axes.shape) // count, self.width)
        self.positions = nn.Parameter(torch.randn(count, self.width))
        self.class_token = nn.Parameter(torch.zeros(1, 1, self.width))
        self.blocks = nn.ModuleList(Block(self.width, self.heads, self.dropout) for _ in range(self.layers))
        self.norm = nn.LayerNorm(self.width)
        self.head = nn.Linear(self.width, classes)

    def attend(self, x: Tensor) -> tuple[Tensor, list[Tensor]]:
        """The embedding, and each block's attention, in which token 0 is the class token."""
        tokens = self.embedding(x.transpose(1, TOKEN_AXES[self.tokens]).flatten(2)) + self.positions
        tokens = torch.cat([self.class_token.expand(x.shape[0], -1, -1), tokens], dim=1)
        attentions = []
        for block in self.blocks:
            tokens, attention = block(tokens)
            attentions.append(attention)
        return self.norm(tokens[:, 0]), attentions

    def embed(self, x: Tensor) -> Tensor:
        return self.attend(x)[0]

    def attention_axis(self) -> str:
        return self.tokens

    def attention_maps(self, x: Tensor) -> list[Tensor]:
        return self.attend(x)[1]
