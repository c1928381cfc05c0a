"""The Myo readings dataset: a minute per gesture and session, in which rest and gesture alternate."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from emgbio.datasets.base import Part
from emgbio.datasets.labels import Selection, distinct, numbered
from emgbio.datasets.published import Published, github_archive, reading, runs
from emgbio.datasets.trials import DatasetInfo, Trial
from emgbio.errors import listing
from emgbio.formats.tables.decoding import read_utf8

INTACT_ROW = re.compile(r"(-?\d{1,3},){8}\d")
REPETITIONS = 6


def _plain(line: str) -> str:
    """A row with bare commas between whole numbers, whatever separators, spaces and quotes it was saved with."""
    if INTACT_ROW.fullmatch(line):
        return line
    cells = re.split(r"\s*[,;|]\s*|\s+", line.replace('"', "").strip(",;| \t"))
    return ",".join(re.sub(r"^\+|\.0*$", "", cell) for cell in cells)


class MyoReadings(Published):
    name = "myo_readings"
    layout = "_readings_right_hand/12345-1/1.txt"
    pattern = r"_readings_right_hand/(?P<id>\d+)-(?P<session>\d+)/(?P<gesture>[0-7])\.txt"
    people = 38
    homepage = "https://github.com/aljazfrancic/myo-readings-dataset"
    urls = github_archive("aljazfrancic/myo-readings-dataset", "2630b1dd8b83b2fa386f06d536f64254ad541ac5")

    def info(self) -> DatasetInfo:
        return DatasetInfo(
            self.name,
            200,
            numbered(8),
            full_scale=128,
            citation="Myo readings dataset: github.com/aljazfrancic/myo-readings-dataset. MIT licence.",
            rest=("0",),
            test_repetitions=(5, 6),
            electrodes="ring",
        )

    def owners(self, files: list[Path]) -> list[str]:
        ids = [self.fields(path)["id"] for path in files]
        numbers = {name: str(number) for number, name in enumerate(distinct(ids), 1)}
        return [numbers[name] for name in ids]

    def parts(self, subjects: Selection, notes: list[str]) -> list[Part]:
        notes.append("Subjects are numbered in the order of the ids found; 0.txt is cut into six trials of rest.")
        return super().parts(subjects, notes)

    def read(self, part: Part, notes: list[str]) -> Iterator[Trial]:
        by_session = defaultdict(list)
        for path in part.files:
            by_session[int(self.fields(path)["session"])].append(path)
        person = f"Subject {part.name} ({self.fields(part.files[0])['id']})"
        shift = int(0 in by_session)
        if shift:
            notes.append(f"{person} has sessions from 0; they are renumbered from 1.")
        if len(by_session) != 3:
            notes.append(f"{person} has {len(by_session)} sessions in place of 3.")
        for session, paths in by_session.items():
            for path in paths:
                gesture = self.fields(path)["gesture"]
                for repetition, signal in enumerate(self._contractions(path, gesture, notes), 1):
                    source = f"{self.place(path)} repetition {repetition}"
                    yield Trial(signal, part.name, str(session + shift), gesture, repetition, source)

    def _contractions(self, path: Path, gesture: str, notes: list[str]) -> list[np.ndarray]:
        with reading(path):
            lines = [_plain(line) for line in read_utf8(path, None, notes).decode().splitlines()]
            torn = {number for number, line in enumerate(lines, 1) if line and not INTACT_ROW.fullmatch(line)}
            intact = [line for number, line in enumerate(lines, 1) if line and number not in torn]
            if len(torn) >= len(intact):
                raise ValueError("most rows are not eight readings and a label")
            rows = np.loadtxt(intact, np.float32, delimiter=",", ndmin=2)
        place = self.place(path).partition("/")[2]
        if torn:
            notes.append(f"{place}: torn rows are left out (line {listing(sorted(torn))}).")
        signal, labels = rows[:, :8].T, rows[:, 8].astype(int)
        if gesture == "0":
            return np.array_split(signal, REPETITIONS, axis=1)
        if others := sorted(set(labels.tolist()) - {0, int(gesture)}):
            notes.append(f"{place} is labelled {listing(others)} inside; the file name is used.")
        contractions = [signal[:, start:stop] for start, stop in runs(labels > 0) if labels[start]]
        if len(contractions) != REPETITIONS:
            notes.append(f"{place} holds {len(contractions)} repetitions in place of {REPETITIONS}.")
        return contractions
