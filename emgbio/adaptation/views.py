"""New windows as a pipeline would see them under each turn of the band."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import torch
from torch import Tensor

from emgbio.adaptation.base import Finding
from emgbio.pipeline.fitted import Pipeline

MOST_WINDOWS = 6000
SEARCH_WINDOWS = 200  # on which each turn is tried
HANDICAP = 1.02  # on the cost of any turn, so that a tie leaves the band where it was


def cut(pipeline: Pipeline, filtered: Sequence[np.ndarray]) -> tuple[Tensor, np.ndarray, np.ndarray]:
    """The (window, channel, sample) of these signals, each window's signal, and its last sample there."""
    length = pipeline.window.length
    step = max(1, length // 8) if pipeline.window.whole_trial else pipeline.window.step
    step = max(step, math.ceil(sum(signal.shape[1] for signal in filtered) / MOST_WINDOWS))
    windows, owners, lasts = [torch.zeros(0, len(pipeline.source.channels), length)], [], []
    for number, signal in enumerate(filtered):
        samples = signal.shape[1]
        if pipeline.window.whole_trial and length // 4 <= samples < length:
            signal = signal[:, np.arange(length) % samples]
        if signal.shape[1] >= length:
            windows.append(torch.from_numpy(signal).unfold(1, length, step).transpose(0, 1))
            owners += [number] * len(windows[-1])
            lasts += [min(samples, length + step * place) - 1 for place in range(len(windows[-1]))]
    return torch.cat(windows), np.array(owners, int), np.array(lasts, int)


class Views:
    """Turns go by their number in `Electrodes.all_turns`. Looking under one also sets the pipeline to it."""

    def __init__(self, pipeline: Pipeline, windows: Tensor) -> None:
        self.pipeline, self.windows = pipeline, windows
        self._electrodes = pipeline.source.electrodes
        self._orders, self._unmirrored = self._electrodes.all_turns(), len(self._electrodes.turns())
        self.turns = range(len(self._orders))

    def set_turn(self, turn: int) -> None:
        correction, device = self.pipeline.correction, self.pipeline.device
        inverted = self._electrodes.on_ring & (turn >= self._unmirrored)
        correction.order = torch.tensor(self._orders[turn] if turn else [], dtype=torch.long, device=device)
        correction.signs = torch.tensor(np.where(inverted, -1.0, 1.0)[:, None], dtype=torch.float32, device=device)

    def summaries(self, turn: int, rows: np.ndarray | None = None) -> Tensor:
        """(window, summary)."""
        return self._through(self.pipeline.statistics.summarise, turn, rows)

    def outputs(self, turn: int, rows: np.ndarray | None = None, shift: Tensor | None = None) -> Tensor:
        """The model's own (window, output), with `shift` taken off its input."""
        pipeline = self.pipeline
        return self._through(lambda x: pipeline.model(pipeline.arrange(x if shift is None else x - shift)), turn, rows)

    def group_means(self, groups: np.ndarray) -> Tensor:
        """(turn, group, summary), from a sample of each group's windows. Those of group -1 are left out."""
        members = [np.flatnonzero(groups == group) for group in np.unique(groups[groups >= 0])]
        samples = [spread(rows, max(4, SEARCH_WINDOWS // len(members))) for rows in members]
        by_turn = (self.summaries(turn, np.concatenate(samples)).split([*map(len, samples)]) for turn in self.turns)
        return torch.stack([torch.stack([each.mean(dim=0) for each in parts]) for parts in by_turn])

    def finding(self, turn: int, more: str = "") -> Finding:
        mirrored, order = turn >= self._unmirrored, self._orders[turn]
        places = 0
        for ring in self._electrodes.rings[:1]:
            channel = next(each for each in ring if each is not None)
            places = ((ring[::-1] if mirrored else ring).index(order[channel]) - ring.index(channel)) % len(ring)
            places = min(places, len(ring) - places)
        said = f"turned by {places} sensor{'' if places == 1 else 's'}" if places else "not turned"
        said = said + (", mirrored" if mirrored else "") if len(self.turns) > 1 else "no ring to turn"
        return Finding(f"{said}; {more}" if more else said, True, places, mirrored)

    @torch.no_grad()
    def _through(self, function: Callable[[Tensor], Tensor], turn: int, rows: np.ndarray | None) -> Tensor:
        pipeline = self.pipeline
        self.set_turn(turn)
        batches = (self.windows if rows is None else self.windows[rows]).split(pipeline.batch_size)
        inputs = (pipeline.standardise(pipeline.encode(batch.to(pipeline.device))) for batch in batches)
        return torch.cat([function(each).cpu() for each in inputs]).double()


def spread(rows: np.ndarray, most: int) -> np.ndarray:
    """At most so many of `rows`, at even intervals."""
    count = min(most, len(rows))
    return rows[((np.arange(count) + 0.5) * len(rows) / count).astype(int)]


def best_turn(costs: Tensor | np.ndarray) -> int:
    handicaps = np.where(np.arange(len(costs)), HANDICAP, 1)
    return int(np.argmin(np.asarray(costs) * handicaps))
