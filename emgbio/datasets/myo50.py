"""Fifty people with a Myo armband, all in one table."""

from collections.abc import Iterator
from pathlib import Path

from emgbio.datasets.base import Part
from emgbio.datasets.labels import Selection, numbered
from emgbio.datasets.published import Published, mendeley_archive, read_numbers, reading, runs
from emgbio.datasets.trials import DatasetInfo, Trial

RATE = 200
STARTS_S = (1, 4, 7, 10, 13)
LENGTH_S = 3


class Myo50(Published):
    layout = "signal_dataset.dat"
    pattern = r"signal_dataset\.dat"
    people = 1  # one file holds everybody
    homepage = "https://doi.org/10.17632/p77jn92bzg.1"
    urls = (mendeley_archive("p77jn92bzg", version=1),)

    def info(self) -> DatasetInfo:
        return DatasetInfo(
            self.name,
            RATE,
            numbered(8),
            full_scale=128,
            citation="Ramírez-Ángeles and Aceves-Fernández, doi:10.17632/p77jn92bzg.1. CC BY 4.0.",
            rest=("1", "2"),  # the neutral wrist of each arm
            test_repetitions=(4, 5),
            electrodes="ring",
        )

    def owners(self, files: list[Path]) -> list[str]:
        return ["1"] * len(files)

    def parts(self, subjects: Selection, notes: list[str]) -> list[Part]:
        return super().parts(None, notes)

    def read(self, part: Part, notes: list[str]) -> Iterator[Trial]:
        path = part.files[0]
        columns = read_numbers(path, 10, notes)
        with reading(path):
            if len(columns) != 10:
                raise ValueError(f"{len(columns)} columns in place of 8 channels, movement and subject")
        movements, subjects = columns[8:].astype(int)
        if (count := len(set(subjects.tolist()))) < 50:
            notes.append(f"Found {count} of the 50 subjects.")
        for start, stop in runs(subjects * 1000 + movements):
            subject, movement = str(subjects[start]), str(movements[start])
            for repetition, start_s in enumerate(STARTS_S, 1):
                first = start + start_s * RATE
                source = f"{path.name} line {first + 1}"
                if first + LENGTH_S * RATE > stop:
                    notes.append(f"Subject {subject}, movement {movement} ends before repetition {repetition} does.")
                    break
                yield Trial(columns[:8, first : first + LENGTH_S * RATE], subject, "1", movement, repetition, source)
