"""The settings of training, and what follows from them on this machine."""

import functools
import math
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any, Literal

import torch

from emgbio.augmentations.base import Augmentation
from emgbio.augmentations.borrowed_variation import BorrowedVariation
from emgbio.augmentations.noise import Noise
from emgbio.augmentations.ring_turns import RingTurns
from emgbio.component import Auto, Component, Count, Fraction, NonNegative, Positive
from emgbio.errors import EmgbioError
from emgbio.pipeline.starting import start_digests

WARM_UP_SHARE = 0.1
MOST_HALF_THREADS = 2  # more of them in float32 outrun the one that `gradient_threads` allows
MACHINE_KEYS = ("device", "threads", "workers", "memory_gb")


class Trainer(Component):
    """AdamW on the task's loss. `epochs=auto` is as many as make `steps` batches.

    `keep=best` holds out validation trials, keeps the best epoch and stops after `patience` worse ones;
    `keep=last` trains on everything. `schedule=step` multiplies the rate by `decay` after each of
    `milestones`, or every `milestones` epochs if that is one number. `memory_gb` bounds the transformed
    windows that are held; larger sets are transformed on the fly. `start_from` is a trained run to fine-tune;
    with `freeze_body`, only its head learns. `workers` is how many folds are trained at a time, on a CPU.
    """

    group = "trainer"

    def __init__(
        self,
        epochs: Count | Auto = 20,
        steps: Count = 1200,
        batch_size: Count = 64,
        lr: Positive = 0.002,
        weight_decay: NonNegative = 0.01,
        schedule: Literal["cosine", "step", "constant"] = "cosine",
        milestones: list[Count] | Count = 10,
        decay: Positive = 0.5,
        keep: Literal["best", "last"] = "best",
        patience: Count | None = 10,
        balanced: bool = False,
        label_smoothing: Fraction = 0.0,
        input_noise: NonNegative = 0.0,
        borrowed_variation: NonNegative = 0.0,
        ring_turns: Fraction = 0.0,
        device: str = "auto",
        precision: Literal["auto", "float32", "mixed"] = "auto",
        threads: Count | Auto = "auto",
        memory_gb: Positive = 1.5,
        start_from: Path | None = None,
        freeze_body: bool = False,
        workers: Count | Auto = "auto",
    ) -> None:
        super().__init__()
        if freeze_body and not start_from:
            raise EmgbioError("trainer.freeze_body needs a trained body. Name its run with trainer.start_from.")
        self.start_from, self.freeze_body = start_from and start_from.expanduser(), freeze_body
        self.epochs, self.batch_size, self.lr, self.weight_decay = epochs, batch_size, lr, weight_decay
        self.steps, self.borrowed_variation, self.ring_turns = steps, borrowed_variation, ring_turns
        self.schedule, self.milestones, self.decay = schedule, milestones, decay
        self.keep, self.patience, self.workers = keep, patience, workers
        self.balanced, self.label_smoothing, self.input_noise = balanced, label_smoothing, input_noise
        self.precision, self.threads, self.memory_gb = precision, threads, memory_gb
        if not re.fullmatch(r"auto|cpu|mps|cuda(:\d+)?", device):
            self.check_device()

    def check_device(self) -> None:
        """Not done when the trainer is made, since a login node plans jobs for devices that it lacks."""
        if (name := self.settings["device"]) not in (available := ["auto", *_devices()]):
            raise EmgbioError(f"trainer.device={name} is not available here. Choose from {', '.join(available)}.")

    @property
    def device(self) -> torch.device:
        self.check_device()
        return self.device_here

    @property
    def device_here(self) -> torch.device:
        """`device`, or this machine's best if the training was done on another."""
        return torch.device(name if (name := self.settings["device"]) in _devices() else _devices()[0])

    def spec(self) -> dict[str, Any]:
        """Without the settings of the machine, so that a run can be resumed on another."""
        return {key: value for key, value in super().spec().items() if key not in MACHINE_KEYS}

    def declaration(self) -> dict[str, Any]:
        return self.spec() | {"start_from": self.start_from and start_digests(self.start_from)}

    def augmentations(self) -> list[Augmentation]:
        """Those that its own three keys ask for."""
        asked = ((BorrowedVariation, self.borrowed_variation), (RingTurns, self.ring_turns), (Noise, self.input_noise))
        return [kind(amount) for kind, amount in asked if amount]

    def epoch_count(self, windows: int) -> int:
        return math.ceil(self.steps / math.ceil(windows / self.batch_size)) if self.epochs == "auto" else self.epochs

    def learning_rate(self, epoch: float, epochs: int) -> float:
        """The rate after `epoch` of `epochs`, counting fractions."""
        if self.schedule == "cosine":
            progress = epoch / epochs
            if progress < WARM_UP_SHARE:
                return self.lr * (0.04 + 0.96 * progress / WARM_UP_SHARE)
            return self.lr * (1 + math.cos(math.pi * (progress - WARM_UP_SHARE) / (1 - WARM_UP_SHARE))) / 2
        if self.schedule == "constant":
            return self.lr
        if isinstance(self.milestones, int):
            return self.lr * self.decay ** int(epoch // self.milestones)
        return self.lr * self.decay ** sum(epoch >= milestone for milestone in self.milestones)

    def half_type(self, convolutional: bool, large_products: bool = False) -> torch.dtype | None:
        """The type of mixed precision, if any. On a CPU it only pays for large products, with bfloat16 hardware."""
        if self.precision == "float32":
            return None
        if self.device.type == "cuda":
            return torch.bfloat16 if torch.cuda.is_bf16_supported(including_emulation=False) else torch.float16
        in_hardware = getattr(torch.cpu, "_is_avx512_bf16_supported", bool)
        suits = torch.get_num_threads() <= MOST_HALF_THREADS if convolutional else large_products
        pays = self.device.type == "cpu" and suits and in_hardware()
        return torch.bfloat16 if pays or self.precision == "mixed" else None

    def gradient_threads(self, convolutional: bool) -> int:
        """In bfloat16, the threads of a convolution's gradient spin while they wait for each other after every image.

        That takes ten times as long once another program wants the cores, so it is only done on request.
        """
        spins = convolutional and self.device.type == "cpu" and self.half_type(convolutional)
        return 1 if spins and self.precision == "auto" else torch.get_num_threads()

    def limited_threads(self) -> AbstractContextManager[None]:
        return using_threads(torch.get_num_threads() if self.threads == "auto" else self.threads)


@contextmanager
def using_threads(count: int) -> Iterator[None]:
    before = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(before)


@functools.cache
def _devices() -> list[str]:
    """The best first."""
    cards = [f"cuda:{index}" for index in range(torch.cuda.device_count())]
    others = {"cuda": bool(cards), "mps": torch.backends.mps.is_available(), "cpu": True}
    return cards + [kind for kind, present in others.items() if present]
