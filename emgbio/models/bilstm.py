"""One bidirectional LSTM layer over the frames of all channels."""

from typing import Literal

from torch import Tensor, nn

from emgbio.axes import Axes
from emgbio.component import Count, Fraction
from emgbio.models.base import Model


class BiLSTM(Model):
    """`readout` is the `mean` output over steps, each direction's `final` state, or the output at the `last` step.

    At the last step, the backward direction has seen only that one.
    """

    accepts = ("signal", "spectrogram", "sequence")

    def __init__(
        self, hidden: Count = 128, readout: Literal["last", "final", "mean"] = "mean", dropout: Fraction = 0.2
    ):
        super().__init__()
        self.hidden, self.readout, self.dropout = hidden, readout, dropout

    def build(self, axes: Axes, classes: int) -> None:
        channels, features, _ = axes.shape
        self.lstm = nn.LSTM(channels * features, self.hidden, batch_first=True, bidirectional=True)
        self.head = nn.Sequential(nn.Dropout(self.dropout), nn.Linear(2 * self.hidden, classes))

    def embed(self, x: Tensor) -> Tensor:
        outputs, (final, _) = self.lstm(x.flatten(1, 2).transpose(1, 2))
        if self.readout == "final":
            return final.transpose(0, 1).flatten(1)
        return outputs[:, -1] if self.readout == "last" else outputs.mean(dim=1)
