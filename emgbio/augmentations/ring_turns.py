"""The band as if it had been put on turned, or upside down."""

import logging

import torch
from torch import Tensor

from emgbio.augmentations.base import Augmentation, TrainingSet
from emgbio.component import Fraction
from emgbio.transforms.turning import Turns

log = logging.getLogger(__name__)


class RingTurns(Augmentation):
    """Turns the `share` of windows at random, and mirrors half of those, as far as the electrodes allow."""

    name = "ring_turns"

    def __init__(self, share: Fraction = 0.2) -> None:
        super().__init__()
        self.share = share

    def follows_electrodes(self) -> bool:
        return True

    def prepare(self, training: TrainingSet) -> None:
        self._turns = Turns(training.axes).to(training.std.device)
        if self._turns.count == 1:
            log.info("These sensors form no ring that could be turned, so no window is.")

    def __call__(self, batch: Tensor, targets: Tensor) -> Tensor:
        turns = self._turns
        chance = torch.rand(len(batch), device=batch.device) / self.share
        turn = torch.randint(turns.unmirrored, (len(batch),), device=batch.device)
        if turns.count > turns.unmirrored:
            turn = torch.where(chance < 0.5, turn + turns.unmirrored, turn)
        return turns(batch, torch.where(chance < 1, turn, 0))
