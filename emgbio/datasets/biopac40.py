"""Forty people with four Biopac channels: unlabelled recordings, cut by the published timetable."""

from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import numpy as np
from scipy.io import loadmat

from emgbio.datasets.base import Part
from emgbio.datasets.labels import numbered
from emgbio.datasets.published import Published, mendeley_archive, read_numbers, reading
from emgbio.datasets.trials import DatasetInfo, Trial

RATE = 2000
FIRST_S, CYCLE_S, GESTURE_S, HOLD_S = 4, 134, 10, 6


class Biopac40(Published):
    """`version` chooses between the publisher's filtered and raw files. MAT files are preferred to CSV."""

    layout = "sEMG-dataset/filtered/mat/1_filtered.mat"
    people = 40
    homepage = "https://doi.org/10.17632/ckwc76xr2z.2"
    urls = (
        mendeley_archive("ckwc76xr2z", version=2),
        "https://prod-dcd-datasets-cache-zipfiles.s3.eu-west-1.amazonaws.com/ckwc76xr2z-2.zip",
    )
    pattern = r"(?P<subject>\d+)_(?P<version>raw|filtered)\.(?:mat|csv)"

    def __init__(
        self, root: Path | None = None, url: str | None = None, version: Literal["auto", "filtered", "raw"] = "auto"
    ) -> None:
        super().__init__(root, url)
        self.version = version

    def info(self) -> DatasetInfo:
        return DatasetInfo(
            self.name,
            RATE,
            numbered(4),
            unit="mV",
            citation="Ozdemir et al., doi:10.17632/ckwc76xr2z.2. CC BY 4.0.",
            rest=("0",),
            test_repetitions=(4, 5),
            electrodes="unordered",
        )

    def preferred(self, files: list[Path]) -> list[Path]:
        # One version for everybody: a mixture would give identity away.
        versions = {self.fields(path)["version"] for path in files}
        version = min(versions, default="") if self.version == "auto" else self.version
        files = [path for path in files if self.fields(path)["version"] == version]
        as_mat = {path.stem for path in files if path.suffix == ".mat"}
        return [path for path in files if path.suffix == ".mat" or path.stem not in as_mat]

    def read(self, part: Part, notes: list[str]) -> Iterator[Trial]:
        path = part.files[0]
        with reading(path):
            if path.suffix == ".mat":
                signal = loadmat(path, variable_names=["data"])["data"].T
            else:
                signal = read_numbers(path, 4, notes)
        if self.fields(path)["version"] == "raw":
            notes.append("Using the raw files without each trial's DC offset, which would give identity away.")
        for cycle, gesture in np.ndindex(5, 10):
            first = (FIRST_S + CYCLE_S * cycle + GESTURE_S * gesture) * RATE
            trial = signal[:, first : first + HOLD_S * RATE]
            if trial.shape[1] < HOLD_S * RATE:
                notes.append(f"{path.name} ends before gesture {gesture} of repetition {cycle + 1} does.")
                return
            centred = trial - trial.mean(axis=1, keepdims=True)
            yield Trial(centred, part.name, "1", str(gesture), cycle + 1, f"{path.name} row {first + 1}")
