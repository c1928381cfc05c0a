"""One bidirectional LSTM layer over the frames of all channels."""

from typing import Literal

from torch import Tensor, nn

from emgbio.axes import Axes
from emgbio.component import Count, Fraction
from emgbio.models.base import Model


class BiLSTM(Model):
    """`readout` is the `last` step's output, as in the paper, or the `mean` over steps."""

    accepts = ("signal", "spectrogram", "sequence")

    def __init__(self, hidden: Count = 128, readout: Literal["last", "mean"] = "mean", dropout: Fraction = 0.2):
        super().__init__()
        self.hidden, self.readout, self.dropout = hidden, readout, dropout

    def build(self, axes: Axes, classes: int) -> None:
        channels, features, _ = axes.shape
        self.lstm = nn.LSTM(channels * features, self.hidden, batch_first=True, bidirectional=True)
        self.head = nn.Sequential(nn.Dropout(self.dropout), nn.Linear(2 * self.hidden, classes))

    def embed(self, x: Tensor) -> Tensor:
        outputs = self.lstm(x.flatten(1, 2).transpose(1, 2))[0]
        return outputs[:, -1] if self.readout == "last" else outputs.mean(dim=1)
