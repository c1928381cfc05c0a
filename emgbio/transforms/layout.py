"""Which cells of (channel, feature, time) a model sees, and how its sensors are arranged."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Literal

import torch
from torch import Tensor, nn

from emgbio.axes import Axes
from emgbio.component import Component, Names, Natural
from emgbio.errors import EmgbioError, listing, suggestion
from emgbio.storage import read_json, write_json

MASK_FORMAT = 1


def save_mask(path: Path, keep: Mapping[str, list[str]]) -> None:
    """`keep` maps each sensor to the labels of the features that stay."""
    write_json(path, {"format": MASK_FORMAT, "keep": keep})


class Layout(Component, nn.Module):
    """Sensors `stacked` as channels, `side_by_side` in one plane with `gap` zero columns, or `joined` in time.

    `drop` names features or bands to leave out. `mask` is a mask file, or its sensor -> kept features.
    """

    group = "transform"
    kept: Tensor

    def __init__(
        self,
        layout: Literal["stacked", "side_by_side", "joined"] = "stacked",
        gap: Natural = 10,
        drop: Names | None = None,
        mask: Path | dict[str, list[str]] | None = None,
    ) -> None:
        super().__init__()
        if isinstance(mask, Path):  # from here on it travels with the pipeline
            self.settings["mask"] = read_json(mask, MASK_FORMAT).get("keep")
            if not isinstance(self.settings["mask"], dict):
                raise EmgbioError(f"transform.mask={mask} is no mask. Give the mask.json that study=mask wrote.")
        self.mask: dict[str, list[str]] | None = self.settings["mask"]
        self.flat, self.drop = layout != "stacked", drop or []
        self.gap = gap if layout == "side_by_side" else 0

    def setup(self, axes: Axes) -> Axes:
        """Take the transform's axes, and describe the model's input."""
        self.source = axes
        rows = self._kept_positions(axes)
        self.selects = len(rows[0]) < len(axes.features)
        self.register_buffer("kept", torch.tensor(rows), persistent=False)
        if any(row != rows[0] for row in rows):
            axes = replace(axes, features=tuple(f"kept {i + 1}" for i in range(len(rows[0]))), frequencies_hz=None)
        else:
            hz = axes.frequencies_hz and tuple(axes.frequencies_hz[i] for i in rows[0])
            axes = replace(axes, features=tuple(axes.features[i] for i in rows[0]), frequencies_hz=hz)
        if not self.flat:
            return replace(axes, cell_sensors=self._kept_cell_sensors(rows, axes.features))
        columns = (*axes.times_ms, *(float("nan"),) * self.gap) * len(axes.channels)
        times_ms = columns[: len(columns) - self.gap]
        return replace(
            axes, channels=("all",), times_ms=times_ms, panels=len(axes.channels), cell_sensors={}, electrodes=None
        )

    def _kept_cell_sensors(
        self, rows: list[list[int]], names: tuple[str, ...]
    ) -> dict[tuple[str, str], tuple[str, ...]]:
        """The source's table for the features at `rows`, which the model knows by `names`."""
        table = {}
        for channel, positions in zip(self.source.channels, rows, strict=True):
            for name, position in zip(names, positions, strict=True):
                if sensors := self.source.cell_sensors.get((channel, self.source.features[position])):
                    table[channel, name] = sensors
        return table

    def _kept_positions(self, axes: Axes) -> list[list[int]]:
        groups = {name: [position] for position, name in enumerate(axes.features)} | axes.bands()
        folded = {name.casefold(): positions for name, positions in groups.items()}
        for name in self.drop:
            if name.casefold() not in folded:
                raise EmgbioError(f"transform.drop names the unknown feature {name}. {suggestion(name, groups)}")
        dropped = {position for name in self.drop for position in folded[name.casefold()]}
        rows = []
        for channel in axes.channels:
            wanted = set(axes.features if self.mask is None else self.mask.get(channel, ()))
            if not wanted or not wanted <= set(axes.features):
                raise EmgbioError(
                    f"transform.mask does not fit sensor {channel} with the features {listing(axes.features, 4)}. "
                    "Use the sensors, window and transform that it was made with."
                )
            rows.append([i for i, name in enumerate(axes.features) if name in wanted and i not in dropped])
        if not rows[0] or len({len(row) for row in rows}) > 1:
            raise EmgbioError("transform.drop and transform.mask must leave each sensor equally many features, not 0.")
        return rows

    def _index(self, x: Tensor) -> Tensor:
        return self.kept[None, :, :, None].expand(x.shape[0], -1, -1, x.shape[-1])

    def forward(self, x: Tensor) -> Tensor:
        if self.selects:
            x = x.gather(2, self._index(x))
        if not self.flat:
            return x
        plane = nn.functional.pad(x, (0, self.gap)).transpose(1, 2).flatten(2)
        return plane[:, None, :, : plane.shape[-1] - self.gap]

    def restore(self, x: Tensor) -> Tensor:
        """Put values on the model's input back on the transform's axes, with zeros for what was left out."""
        channels, features, frames = self.source.shape
        if self.flat:
            x = nn.functional.pad(x[:, 0], (0, self.gap)).unflatten(2, (channels, -1))[..., :frames].transpose(1, 2)
        return x.new_zeros(len(x), channels, features, frames).scatter(2, self._index(x), x)
