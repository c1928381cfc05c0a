"""Five gestures before and after the armband was turned, one CSV file per trial."""

from collections.abc import Iterator

from emgbio.datasets.base import Part
from emgbio.datasets.labels import numbered
from emgbio.datasets.published import Published, github_archive, read_numbers
from emgbio.datasets.trials import DatasetInfo, Trial

REPETITIONS_PER_ROUND = 2


class MyoShift(Published):
    """`training` is session 1. The four later rounds are session 2; a stray `trial_0` is no part of it."""

    name = "myo_shift"
    layout = "ElectrodeShift/subject0/training/R_0_C_0.csv"
    pattern = (
        r"ElectrodeShift/subject(?P<subject>\d+)/(?:training|trial_(?P<round>[1-4]))"
        r"/R_(?P<repetition>\d+)_C_(?P<gesture>\d+)\.csv"
    )
    people = 21
    first_subject = 0
    homepage = "https://github.com/LibEMG/CIILData"
    urls = github_archive("LibEMG/CIILData", "b7230dd253b3cd2c2603f5fdeb0c3711551ba19f")

    def info(self) -> DatasetInfo:
        return DatasetInfo(
            self.name,
            200,
            numbered(8),
            full_scale=128,
            citation="Electrode shift data of the study of context-informed incremental learning, "
            "doi:10.1186/s12984-024-01355-4. No licence stated.",
            rest=("2",),
            electrodes="ring",
        )

    def read(self, part: Part, notes: list[str]) -> Iterator[Trial]:
        for path in part.files:
            fields = self.fields(path)
            earlier = REPETITIONS_PER_ROUND * (int(fields["round"] or 1) - 1)
            session, repetition = "2" if fields["round"] else "1", earlier + int(fields["repetition"]) + 1
            yield Trial(
                read_numbers(path, 8, notes), part.name, session, fields["gesture"], repetition, self.place(path)
            )
