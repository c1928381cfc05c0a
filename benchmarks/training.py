"""Training beside a plain PyTorch loop whose DataLoader transforms each window in every epoch.

Both train the same network with the same batches on simulated data. Our time includes fitting the scales and
transforming everything once, from a cold cache. The last line is JSON.
"""

import json
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import torch
from measuring import scratch
from torch.utils.data import DataLoader

from emgbio import Recipe
from emgbio.datasets import Demo, Trials
from emgbio.models import MLP, XMyoNet
from emgbio.tasks import Gesture
from emgbio.training import Trainer
from emgbio.training.fitting import fit
from emgbio.transforms import STFT, Features, Preprocess, Window


def hudgins(window: torch.Tensor) -> torch.Tensor:
    x = window.numpy()
    steps = np.diff(x)
    columns = [np.abs(x).mean(1), np.abs(steps).sum(1), *((v[:, :-1] * v[:, 1:] < 0).sum(1) for v in (x, steps))]
    return torch.from_numpy(np.stack(columns, axis=1).astype(np.float32))[..., None]


def spectrogram(window: torch.Tensor, taper: torch.Tensor = torch.hann_window(500)) -> torch.Tensor:  # noqa: B008
    return torch.stft(window, 500, 25, window=taper, return_complex=True)[:, :250].abs().add(1e-3).log()


def plain_loop(trials: Trials, recipe: Recipe, transform: Callable[[torch.Tensor], torch.Tensor]) -> None:
    classes = sorted(set(trials.column("gesture")))
    pipeline = recipe.pipeline(trials, classes)
    model = pipeline.model.to(memory_format=torch.contiguous_format).train()
    labels = [classes.index(name) for name in trials.column("gesture")]
    items = [(window, label) for index, label in enumerate(labels) for window in pipeline.cut(trials.signal(index))]

    class Windows(torch.utils.data.Dataset):
        def __len__(self) -> int:
            return len(items)

        def __getitem__(self, index: int) -> tuple[torch.Tensor, int]:
            return transform(items[index][0]), items[index][1]

    optimizer = torch.optim.Adam(model.parameters(), recipe.trainer.lr)
    for _ in range(recipe.trainer.epoch_count(len(items))):
        for x, y in DataLoader(Windows(), recipe.trainer.batch_size, shuffle=True):
            optimizer.zero_grad()
            torch.nn.functional.cross_entropy(model(x), y).backward()
            optimizer.step()


def timed(trials: Trials, recipe: Recipe, transform: Callable[[torch.Tensor], torch.Tensor]) -> tuple[float, float]:
    with scratch():
        started = time.perf_counter()
        fit(recipe, Gesture(), trials, trials.take([]), seed=1)
        between = time.perf_counter()
        plain_loop(trials, recipe, transform)
    return between - started, time.perf_counter() - between


def main() -> None:
    trials = Demo(n_subjects=4, n_sessions=1, n_sensors=5, n_repetitions=4).load()
    front = {"preprocess": Preprocess(crop_ms=None), "window": Window(600, 100)}
    xmyonet = Recipe(STFT(frame_ms=500, overlap=0.95), XMyoNet(), trainer=Trainer(4, batch_size=32), **front)
    cases = {
        "xmyonet": (xmyonet, spectrogram),
        "xmyonet in float32": (replace(xmyonet, trainer=xmyonet.trainer.clone(precision="float32")), spectrogram),
        "features + mlp": (Recipe(Features(), MLP(64), trainer=Trainer(60, batch_size=128), **front), hudgins),
    }
    speedups = {}
    for name, (recipe, transform) in cases.items():
        timed(trials.take([0, 5, 40]), replace(recipe, trainer=recipe.trainer.clone(epochs=1)), transform)  # warm up
        ours, plain = timed(trials, recipe, transform)
        speedups[name] = round(plain / ours, 2)
        print(f"{name:20} plain {plain:6.2f} s   emgbio {ours:6.2f} s")
    print(json.dumps({"speedups": speedups}))


if __name__ == "__main__":
    main()
