"""MyoDisCo: short, discrete gestures on two days, one CSV file per trial."""

from collections.abc import Iterator

from emgbio.datasets.base import Part
from emgbio.datasets.labels import Selection, numbered
from emgbio.datasets.published import Published, github_archive, read_numbers
from emgbio.datasets.trials import DatasetInfo, Trial


class MyoDisCo(Published):
    layout = "S1/day1/R_0_C_0_EMG.csv"
    pattern = r"S(?P<subject>\d+)/day(?P<day>\d+)/R_(?P<repetition>\d+)_C_(?P<gesture>\d+)_EMG\.csv"
    people = 14
    homepage = "https://github.com/LibEMG/MyoDisCo"
    urls = github_archive("LibEMG/MyoDisCo", "db43facfa8b9116f7aa370b1f31ead4d43ceb2a4")

    def info(self) -> DatasetInfo:
        return DatasetInfo(
            self.name,
            200,
            numbered(8),
            full_scale=128,
            citation="MyoDisCo: Eddy et al., doi:10.1088/1741-2552/ad4915. No licence stated.",
            rest=("9",),
            electrodes="ring",
        )

    def parts(self, subjects: Selection, notes: list[str]) -> list[Part]:
        notes.append("Gestures go by the number in the file name, as S4/day1/metadata.json names 11 for 10.")
        return super().parts(subjects, notes)

    def read(self, part: Part, notes: list[str]) -> Iterator[Trial]:
        for path in part.files:
            fields = self.fields(path)
            repetition = int(fields["repetition"]) + 1
            yield Trial(
                read_numbers(path, 8, notes), part.name, fields["day"], fields["gesture"], repetition, self.place(path)
            )
