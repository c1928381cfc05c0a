"""Varies transformed training windows in ways that should not change their class."""

import torch
from torch import Tensor

from emgbio.pipeline import Pipeline
from emgbio.training.examples import Labelled
from emgbio.training.trainer import Trainer


def turned(x: Tensor, turns: Tensor, mirrored: Tensor, mirror: tuple[tuple[int, int], ...] | None) -> Tensor:
    """`x` as if each window's band had been put on upside down (if `mirrored`) and turned by `turns` sensors."""
    _, channels, features, _ = x.shape
    shift, sign = torch.tensor(mirror or ((0, 1),) * features, device=x.device).T
    ring = (torch.arange(channels, device=x.device) + turns[:, None])[:, :, None]
    flipped = mirrored[:, None, None]
    sources = torch.where(flipped, channels - 1 - ring - shift, ring) % channels
    return x.gather(1, sources[..., None].expand_as(x)) * torch.where(flipped, sign, 1)[..., None]


class Augmentation:
    """Applies the trainer's three kinds of variation, and standardises.

    `ring_turns` is the share of windows whose ring of sensors is turned at random, half of them mirrored.
    `borrowed_variation` adds how another window differs from its own class's mean, which teaches a network
    to ignore what varies within all classes, as LDA does. `input_noise` is white, in standard deviations.
    """

    def __init__(self, pipeline: Pipeline, trainer: Trainer, train: Labelled) -> None:
        self.pipeline, self.trainer = pipeline, trainer
        if trainer.borrowed_variation:
            sums = torch.zeros(len(pipeline.classes), *pipeline.axes.shape)
            for batch, numbers in train.examples.batches(pipeline.batch_size):
                sums.index_add_(0, train.labels[numbers], batch.cpu())
            self.class_means = (sums / train.labels.bincount()[:, None, None, None]).to(pipeline.device)

    def __call__(self, batch: Tensor, labels: Tensor) -> Tensor:
        trainer, count, device = self.trainer, len(batch), batch.device
        if trainer.borrowed_variation:
            amount = trainer.borrowed_variation * torch.randn(count, 1, 1, 1, device=device)
            batch = batch + amount * (batch - self.class_means[labels]).roll(1, dims=0)
        if trainer.ring_turns:
            chance = torch.rand(count, device=device) / trainer.ring_turns
            turns = torch.randint(batch.shape[1], (count,), device=device) * (chance < 1)
            batch = turned(batch, turns, chance < 0.5, self.pipeline.axes.mirror)
        x = self.pipeline.standardise(batch)
        return x.add_(torch.randn_like(x), alpha=trainer.input_noise) if trainer.input_noise else x
