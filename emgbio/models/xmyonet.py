"""X-MyoNET: four unpadded convolutions and one linear layer."""

from torch import Tensor, nn

from emgbio.axes import Axes
from emgbio.component import Fraction
from emgbio.errors import EmgbioError
from emgbio.models.base import Model

WIDTHS = (20, 40, 60, 80)
STACKED_STRIDES = ((1, 1), (2, 1), (2, 1), (2, 2))
SIDE_BY_SIDE_STRIDES = ((1, 1), (2, 2), (2, 2), (2, 2))


def convolution_blocks(axes: Axes, model: str) -> tuple[nn.Sequential, tuple[int, int, int]]:
    """The four blocks, and the (channel, height, width) of their output."""
    strides = SIDE_BY_SIDE_STRIDES if axes.panels > 1 else STACKED_STRIDES
    channels, height, width = axes.shape
    least_height = least_width = 1
    for rows, columns in reversed(strides):
        least_height, least_width = (least_height - 1) * rows + 3, (least_width - 1) * columns + 3
    if height < least_height or width < least_width:
        raise EmgbioError(
            f"model={model} needs at least {least_height} frequencies by {least_width} frames, but gets "
            f"{height} by {width}. Raise window.length_ms, make the transform finer, or use model=cnn."
        )
    layers: list[nn.Module] = []
    for filters, (rows, columns) in zip(WIDTHS, strides, strict=True):
        layers += [nn.Conv2d(channels, filters, 3, (rows, columns)), nn.BatchNorm2d(filters), nn.ReLU(inplace=True)]
        channels, height, width = filters, (height - 3) // rows + 1, (width - 3) // columns + 1
    return nn.Sequential(*layers), (channels, height, width)


class XMyoNet(Model):
    accepts = ("spectrogram",)
    convolutional = True

    def __init__(self, dropout: Fraction = 0.5) -> None:
        super().__init__()
        self.dropout = dropout

    def build(self, axes: Axes, classes: int) -> None:
        self.convolutions, (channels, height, width) = convolution_blocks(axes, self.name)
        self.head = nn.Sequential(nn.Dropout(self.dropout), nn.Linear(channels * height * width, classes))

    def embed(self, x: Tensor) -> Tensor:
        # Channels last, which is how the convolutions leave them in memory, so nothing is copied.
        return self.convolutions(x).permute(0, 2, 3, 1).flatten(1)

    def feature_map(self) -> nn.Module:
        return self.convolutions
