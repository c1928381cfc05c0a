"""X-MyoNET's hybrid baseline: its four convolutions, then LSTM layers along time."""

from torch import Tensor, nn

from emgbio.axes import Axes
from emgbio.component import Count
from emgbio.models.base import Model
from emgbio.models.xmyonet import convolution_blocks


class CNNLSTM(Model):
    name = "cnn_lstm"
    accepts = ("spectrogram",)
    convolutional = True

    def __init__(self, hidden: Count = 92, layers: Count = 6) -> None:
        super().__init__()
        self.hidden, self.layers = hidden, layers

    def build(self, axes: Axes, classes: int) -> None:
        self.convolutions, (channels, height, width) = convolution_blocks(axes, self.name)
        self.lstm = nn.LSTM(channels * height, self.hidden, self.layers, batch_first=True)
        for name, weight in self.lstm.named_parameters():
            if name.startswith("weight_ih"):  # the default lets the signal die out over six layers
                nn.init.normal_(weight, std=2 * weight.shape[1] ** -0.5)
        self.head = nn.Linear(self.hidden * width, classes)

    def embed(self, x: Tensor) -> Tensor:
        steps = self.convolutions(x).permute(0, 3, 1, 2).flatten(2)
        return self.lstm(steps)[0].flatten(1)

    def feature_map(self) -> nn.Module:
        return self.convolutions
