"""Estimates the memory that training will need."""

import math

import torch
from torch import nn

from emgbio.errors import EmgbioError
from emgbio.memory import GB, require
from emgbio.pipeline.fitted import Pipeline
from emgbio.pipeline.trainer import Trainer

COPIES_IN_SKLEARN = 8  # of the float32 summaries; it works in float64


@torch.no_grad()
def check_training(pipeline: Pipeline, trainer: Trainer, windows: int) -> None:
    window_bytes = 4 * math.prod(pipeline.axes.shape)
    held = min(trainer.memory_gb * GB, windows * window_bytes)
    require(held, f"trainer.memory_gb={trainer.memory_gb:g}", "Lower it; the rest is transformed on the fly.")
    example = torch.zeros(1, *pipeline.axes.shape, device=pipeline.device)
    if not pipeline.model.has_epochs:
        size = pipeline.embed(example).numel()
        what = f"model={pipeline.model.name} on {windows} windows of {size} values"
        remedy = "Raise window.step_ms, use fewer features, or use model=mlp."
        require(held + 4 * COPIES_IN_SKLEARN * size * (windows + min(size, windows)), what, remedy)
    elif trainer.batch_size == 1 and any(isinstance(layer, nn.BatchNorm1d) for layer in pipeline.model.modules()):
        raise EmgbioError(f"model={pipeline.model.name} normalises over a batch. Use trainer.batch_size=2 or more.")
    elif trainer.device.type == "cpu":
        batch = min(trainer.batch_size, windows)
        needed = held + batch * (2 * window_bytes + _activation_bytes(pipeline, example))
        require(needed, f"trainer.batch_size={trainer.batch_size}", "Lower it, or shorten window.length_ms.")


def _activation_bytes(pipeline: Pipeline, example: torch.Tensor) -> int:
    sizes = []

    def record(module: nn.Module, inputs: object, output: object) -> None:
        first = output[0] if isinstance(output, tuple) else output
        sizes.append(4 * first.numel() if isinstance(first, torch.Tensor) else 0)

    hooks = [module.register_forward_hook(record) for module in pipeline.model.modules() if not any(module.children())]
    try:
        pipeline.classify(example)
    finally:
        for hook in hooks:
            hook.remove()
    return sum(sizes)
