"""The 3DC armband dataset: one text file per trial."""

from collections.abc import Iterator

from emgbio.datasets.base import Part
from emgbio.datasets.labels import numbered
from emgbio.datasets.published import Published, github_archive, read_numbers
from emgbio.datasets.trials import DatasetInfo, Trial


class ThreeDC(Published):
    name = "3dc"
    layout = "Participant1/train/EMG/3dc_EMG_gesture_0_0.txt"
    pattern = (
        r"Participant(?P<subject>\d+)/(?P<half>train|test)/EMG/3dc_EMG_gesture_(?P<cycle>\d)_(?P<gesture>\d+)\.txt"
    )
    people = 22
    homepage = "https://github.com/LibEMG/3DCDataset"
    urls = github_archive("LibEMG/3DCDataset", "1af9058237a5d79a883feb2ce61f4d59090288ac")

    def info(self) -> DatasetInfo:
        return DatasetInfo(
            self.name,
            1000,
            numbered(10),
            full_scale=32768,
            citation="3DC dataset: Côté-Allard et al., published by LibEMG. No licence stated.",
            rest=("0",),
            test_repetitions=(5, 6, 7, 8),
            electrodes="ring",
            windows_ms={"identity": (600, 100), "gesture": (200, 100)},
            crops_ms={"identity": 1500},
        )

    def read(self, part: Part, notes: list[str]) -> Iterator[Trial]:
        for path in part.files:
            fields = self.fields(path)
            repetition = int(fields["cycle"]) + (1 if fields["half"] == "train" else 5)
            yield Trial(read_numbers(path, 10, notes), part.name, "1", fields["gesture"], repetition, self.place(path))
