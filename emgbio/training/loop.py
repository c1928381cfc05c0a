"""The training loop. Each epoch has its own seed, so a resumed run ends exactly as an unbroken one."""

import copy
import io
import logging
import math
import pickle
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor
from tqdm.auto import tqdm

from emgbio.augmentations.base import TrainingSet
from emgbio.errors import EmgbioError
from emgbio.pipeline.about import Epoch
from emgbio.pipeline.recipe import Recipe
from emgbio.pipeline.trainer import using_threads
from emgbio.storage import check_format, write_bytes
from emgbio.training.examples import Labelled
from emgbio.training.objective import Objective

CHECKPOINT_FORMAT = 1
CHECKPOINT_EVERY_S = 2.0
log = logging.getLogger(__name__)


class Loop:
    def __init__(self, recipe: Recipe, task: Objective, train: Labelled, validation: Labelled | None, seed: int):
        pipeline, trainer = train.examples.pipeline, recipe.trainer
        self.pipeline, self.trainer, self.task = pipeline, trainer, task
        self.train, self.validation, self.seed = train, validation, seed
        self.score_key = f"validation_{task.main_metric}"
        self.model, device = pipeline.model, pipeline.device
        self.half_type = trainer.half_type(self.model.convolutional, self.model.large_products)
        self.scaler = torch.amp.GradScaler(device.type, enabled=self.half_type == torch.float16)
        self.optimizer = torch.optim.AdamW(
            self.model.parameters(), trainer.lr, weight_decay=trainer.weight_decay, fused=device.type != "mps"
        )
        self.criterion = task.criterion(train.labels, trainer)
        self.augmentations = [each.clone() for each in recipe.all_augmentations()]
        for augmentation in self.augmentations:
            augmentation.prepare(TrainingSet(pipeline.axes, pipeline.std, self._batches_on_cpu))
        self.epochs = trainer.epoch_count(len(train.examples))
        self.history: list[Epoch] = []
        self.best: dict[str, Any] | None = None

    def run(self, checkpoint: Path | None = None, on_epoch: Callable[[Epoch], None] | None = None) -> list[Epoch]:
        """Train, resuming from `checkpoint` if it exists, and leave the kept epoch's weights in the model."""
        if checkpoint and checkpoint.exists():
            self._restore(checkpoint)
        saved_at = -math.inf
        bar = tqdm(
            desc="Training",
            total=self.epochs,
            initial=len(self.history),
            leave=False,
            disable=None,
            bar_format="{l_bar}{bar}| epoch {n:.1f}/{total} [{elapsed}<{remaining}{postfix}]",
        )
        with bar:
            while len(self.history) < self.epochs and not self._out_of_patience():
                record = self._epoch(len(self.history), bar.update)
                self.history.append(record)
                if self.validation and self.best_epoch() == len(self.history):
                    self.best = copy.deepcopy(self.model.state_dict())
                if checkpoint and time.monotonic() - saved_at > CHECKPOINT_EVERY_S:
                    self._save(checkpoint)
                    saved_at = time.monotonic()
                bar.set_postfix({key: record[key] for key in ("loss", self.score_key) if key in record})
                if on_epoch:
                    on_epoch(record)
        if self.best:
            self.model.load_state_dict(self.best)
        self.model.zero_grad()
        return self.history

    def best_epoch(self) -> int:
        """From 1. The highest validation score, then the lowest loss; without validation, the last."""
        if not self.validation:
            return len(self.history)
        return int(max(self.history, key=lambda row: (row[self.score_key], -row["validation_loss"]))["epoch"])

    def _out_of_patience(self) -> bool:
        patience = self.trainer.patience
        return bool(patience and self.history and len(self.history) - self.best_epoch() >= patience)

    def _epoch(self, epoch: int, advance: Callable[[float], object]) -> Epoch:
        started = time.perf_counter()
        random = np.random.default_rng([self.seed, epoch])
        torch.manual_seed(int(random.integers(1 << 62)))
        pipeline, windows = self.pipeline, len(self.train.examples)
        total, seen = torch.zeros((), device=pipeline.device), 0
        self.model.train(not self.trainer.freeze_body)  # a frozen body keeps its batch statistics too
        self.model.head.train()
        gradient_threads = self.trainer.gradient_threads(self.model.convolutional)
        for batch, numbers in self.train.examples.batches(self.trainer.batch_size, random):
            self.optimizer.param_groups[0]["lr"] = self.trainer.learning_rate(epoch + seen / windows, self.epochs)
            labels = self.train.labels[numbers].to(batch.device)
            for augmentation in self.augmentations:
                batch = augmentation(batch, labels)
            x = pipeline.standardise(batch)
            with self._autocast():
                loss = self.model.loss(pipeline.arrange(x), labels, self.criterion)
            self.optimizer.zero_grad()
            with using_threads(gradient_threads):
                self.scaler.scale(loss).backward()
            self.scaler.step(self.optimizer)
            self.scaler.update()
            total += loss.detach() * len(x)
            seen += len(x)
            advance(len(x) / windows * (1 - 1e-9))  # rounding must not carry the bar past its end
        self.model.eval()
        if not total.isfinite():
            raise EmgbioError(f"Training diverged in epoch {epoch + 1}. Lower trainer.lr from {self.trainer.lr:g}.")
        record = {"epoch": epoch + 1, "loss": float(total) / seen} | self._validate()
        return record | {"seconds": time.perf_counter() - started}

    def _autocast(self) -> torch.autocast:
        return torch.autocast(self.pipeline.device.type, self.half_type, enabled=self.half_type is not None)

    @torch.no_grad()
    def _validate(self) -> Epoch:
        if not self.validation:
            return {}
        batches = self.validation.examples.batches(self.pipeline.batch_size)
        with self._autocast():
            outputs = [self.pipeline.classify(self.pipeline.standardise(x)).float().cpu() for x, _ in batches]
        loss, score = self.task.validate(torch.cat(outputs), self.validation.labels, self.trainer)
        return {"validation_loss": loss, self.score_key: score}

    def _batches_on_cpu(self) -> Iterator[tuple[Tensor, Tensor]]:
        for batch, numbers in self.train.examples.batches(self.pipeline.batch_size):
            yield batch.cpu(), self.train.labels[numbers]

    def _save(self, path: Path) -> None:
        state = {name: getattr(self, name).state_dict() for name in ("model", "optimizer", "scaler")}
        content = io.BytesIO()  # PyTorch would report a full disk as a fault of its own
        torch.save(state | {"format": CHECKPOINT_FORMAT, "history": self.history, "best": self.best}, content)
        write_bytes(path, content.getvalue())

    def _restore(self, path: Path) -> None:
        try:
            state = torch.load(path, map_location=self.pipeline.device, weights_only=True)
        except (RuntimeError, EOFError, OSError, pickle.UnpicklingError):
            log.warning("The checkpoint %s is damaged, so this training starts again.", path)
            return
        check_format(path, state.get("format"), CHECKPOINT_FORMAT)
        self.model.load_state_dict(state["model"])
        self.optimizer.load_state_dict(state["optimizer"])
        if state["scaler"]:
            self.scaler.load_state_dict(state["scaler"])
        self.history, self.best = state["history"], state["best"]
        log.info("Resuming after epoch %d.", len(self.history))
