"""Ninapro DB2 and DB5: continuous MAT files, cut into trials by their refined labels."""

from collections.abc import Iterator
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np
from scipy.io import loadmat

from emgbio.component import Labels
from emgbio.datasets.base import Part
from emgbio.datasets.labels import choose, numbered
from emgbio.datasets.published import Published, reading, runs
from emgbio.datasets.trials import DatasetInfo, Trial
from emgbio.errors import EmgbioError, listing

OLD_FORCE_CODES = (1, 2, 4, 6, 8, 9, 16, 32, 40)
GLOVE_SENSORS = 22
LENGTH_SLACK = 100  # rows by which signal and labels may differ


class Ninapro(Published):
    """`exercises` are the numbers in the file names, E1 to E3. `target` is the data glove's 22 sensors."""

    # The subject and exercise fields inside the files are unreliable, so the name decides.
    pattern = r"S(?P<subject>\d+)_E(?P<exercise>[123])_A1\.mat"
    homepage = "https://ninapro.hevs.ch"
    first_gestures: ClassVar[tuple[int, int, int]]
    labels_restart: ClassVar[bool]
    default_target = "glove"

    def __init__(
        self,
        root: Path | None = None,
        url: str | None = None,
        exercises: Labels | None = None,
        target: Literal["glove"] | None = None,
    ) -> None:
        super().__init__(root, url)
        self.exercises = exercises and [int(each) for each in choose(exercises, numbered(3), "dataset.exercises")]
        self.target = target
        self._outputs = tuple(f"glove {number}" for number in numbered(GLOVE_SENSORS)) if target else ()

    def preferred(self, files: list[Path]) -> list[Path]:
        wanted = [path for path in files if int(self.fields(path)["exercise"]) in (self.exercises or (1, 2, 3))]
        if files and not wanted:
            raise EmgbioError(
                f"dataset.exercises={self.exercises}, but {self.root} has only files such as {files[0].name}. "
                "Add those exercises' files, or use what is there with dataset.exercises=null."
            )
        return wanted

    def read(self, part: Part, notes: list[str]) -> Iterator[Trial]:
        exercises = [self.fields(path)["exercise"] for path in part.files]
        if len(exercises) < len(self.exercises or (1, 2, 3)):
            notes.append(f"Some subjects have only the files of exercise E{', E'.join(sorted(exercises))}.")
        for path in part.files:
            yield from self._cut(path, part.name, notes)

    def _cut(self, path: Path, subject: str, notes: list[str]) -> Iterator[Trial]:
        emg, gestures, repetitions = self._columns(path, subject, notes)
        glove = self._glove(path, len(emg)) if self.target else None
        segments = runs(gestures)
        seen: dict[int, int] = {}
        numbers = []
        for start, _ in segments:
            gesture = int(gestures[start])
            seen[gesture] = seen.get(gesture, 0) + 1
            numbers.append(int(repetitions[start]) or seen[gesture])
        for index, (start, stop) in enumerate(segments):
            # Rest belongs to the repetition that follows it, so the last rest belongs to none.
            owner = index if gestures[start] else index + 1
            if owner < len(segments):
                source = f"{path.name} row {start + 1}"
                target = None if glove is None else glove[start:stop].T
                yield Trial(
                    emg[start:stop].T, subject, "1", str(gestures[start]), numbers[owner], source, target=target
                )
        notes.append("Rest is gesture 0 and counts to the repetition that follows; a file's last rest is unused.")

    def _glove(self, path: Path, rows: int) -> np.ndarray:
        """(rows, sensor); a row or two that are missing at the end repeat the last."""
        with reading(path):
            if (glove := loadmat(path, variable_names=["glove"]).get("glove")) is None:
                raise EmgbioError(f"{path} has no glove data. Leave out that exercise with dataset.exercises.")
            if abs(len(glove) - rows) > LENGTH_SLACK:
                raise ValueError(f"signal and glove have {rows} and {len(glove)} rows")
        return glove[np.minimum(np.arange(rows), len(glove) - 1)]

    def _columns(self, path: Path, subject: str, notes: list[str]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        exercise = int(self.fields(path)["exercise"])
        names = ["emg", "restimulus", "rerepetition", "stimulus", "repetition", "subject", "exercise"]
        with reading(path):
            mat = loadmat(path, variable_names=names)
            refined = "restimulus" in mat
            if not refined:
                notes.append(f"{path.name} has no refined labels, so its `stimulus` is used.")
            emg = mat["emg"]
            gestures = mat["restimulus" if refined else "stimulus"].ravel().astype(int)
            repetitions = mat.get("rerepetition" if refined else "repetition", np.zeros_like(gestures)).ravel()
            lengths = (len(emg), len(gestures), len(repetitions))
            if max(lengths) - min(lengths) > LENGTH_SLACK:
                raise ValueError(f"signal and labels have {listing(lengths)} rows")
            stated = [int(mat[key].item()) for key in ("subject", "exercise") if key in mat]
        if stated and stated != [int(subject), exercise]:
            notes.append("The subject or exercise inside some files contradicts their names; the names are used.")
        if len(set(lengths)) > 1:
            notes.append(f"{path.name}: signal and labels differ in length, and are cut to {min(lengths)} rows.")
        if not self.labels_restart and exercise == 3 and gestures.max() < self.first_gestures[2]:
            notes.append(f"{path.name} has the force codes of the older release; they become gestures 41-49.")
            codes = np.searchsorted(OLD_FORCE_CODES, gestures)
            gestures = np.where(gestures > 0, codes + self.first_gestures[2], 0)
        elif self.labels_restart:
            gestures = np.where(gestures > 0, gestures + self.first_gestures[exercise - 1] - 1, 0)
        return emg[: min(lengths)], gestures[: min(lengths)], repetitions[: min(lengths)]


class NinaproDB2(Ninapro):
    name = "ninapro_db2"
    layout = "DB2_s1/S1_E1_A1.mat"
    people = 40
    urls = ("https://ninapro.hevs.ch/files/DB2_Preproc/DB2_s{subject}.zip",)
    first_gestures = (1, 18, 41)
    labels_restart = False

    def info(self) -> DatasetInfo:
        return DatasetInfo(
            self.name,
            2000,
            numbered(12),
            unit="V",
            full_scale=1.0,
            citation="Ninapro DB2: Atzori et al., Scientific Data, 2014.",
            rest=("0",),
            test_repetitions=(2, 5),
            windows_ms={"identity": (600, 100), "gesture": (200, 100)},
            crops_ms={"identity": 1500},
            outputs=self._outputs,
            electrodes=["1-8"],  # the other four are on single muscles
        )


class NinaproDB5(Ninapro):
    name = "ninapro_db5"
    layout = "s1/S1_E1_A1.mat"
    people = 10
    urls = (
        "https://ninapro.hevs.ch/files/DB5_Preproc/s{subject}.zip",
        "https://zenodo.org/api/records/1000116/files/s{subject}.zip/content",
    )
    first_gestures = (1, 13, 30)
    labels_restart = True

    def info(self) -> DatasetInfo:
        return DatasetInfo(
            self.name,
            200,
            numbered(16),
            full_scale=128,
            citation="Ninapro DB5: Pizzolato et al., 2017. CC BY-ND 4.0.",
            rest=("0",),
            test_repetitions=(2, 5),
            outputs=self._outputs,
            electrodes=["1-8", "9-16"],
        )
