"""The signal as it is."""

from torch import Tensor

from emgbio.axes import Axes, Kind, SignalSpec
from emgbio.transforms.base import Transform


class Raw(Transform):
    """(channel, 1, sample)."""

    kind: Kind = "signal"
    per_channel = True
    any_length = False

    def build(self, signal: SignalSpec) -> Axes:
        return Axes(self.kind, signal.channels, ("signal",), signal.times_ms(signal.samples, hop=1), mirror=((0, -1),))

    def forward(self, windows: Tensor) -> Tensor:
        return windows.unsqueeze(2)
