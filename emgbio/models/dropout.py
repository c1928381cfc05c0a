"""Dropout that is quick on a CPU, where PyTorch draws a random number for every value."""

import torch
from torch import Tensor, nn

LEVELS = 1 << 8


class Dropout(nn.Dropout):
    """Cuts each random 64 bits into eight bytes, so `p` is met to the nearest 1/256."""

    def forward(self, x: Tensor) -> Tensor:
        dropped = min(round(self.p * LEVELS), LEVELS - 1)
        if not self.training or x.device.type != "cpu" or not dropped:
            return super().forward(x)
        bits = torch.empty(x.numel() // 8 + 1, dtype=torch.int64).random_(-(1 << 63), None)
        levels = bits.view(torch.uint8)[: x.numel()].view(x.shape)
        kept = levels.clamp_(dropped - 1, dropped).sub_(dropped - 1)  # 0 or 1; a comparison is several times slower
        return x * kept.to(x.dtype).mul_(LEVELS / (LEVELS - dropped))
