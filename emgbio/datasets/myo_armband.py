"""The Myo armband dataset: binary files of seven gestures, in rounds of four repetitions."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from emgbio.datasets.base import Part
from emgbio.datasets.labels import Selection, numbered
from emgbio.datasets.published import Published, github_archive, reading
from emgbio.datasets.trials import DatasetInfo, Trial, Trials

# The first subject number of each kind of folder. The same name in the two sets is not the same person.
FIRST_SUBJECT = {
    ("Evaluation", "Female"): 1,
    ("Evaluation", "Male"): 3,
    ("PreTraining", "Female"): 19,
    ("PreTraining", "Male"): 29,
}
FIRST_REPETITION = {"training0": 1, "Test0": 5, "Test1": 9}
BENCHMARK_SUBJECTS = numbered(17)


class MyoArmband(Published):
    name = "myo_armband"
    layout = "EvaluationDataset/Male0/training0/classe_0.dat"
    pattern = (
        r"(?P<set>Evaluation|PreTraining)Dataset/(?P<sex>Female|Male)(?P<number>\d+)"
        r"/(?P<round>training0|Test0|Test1)/classe_(?P<file>\d+)\.dat"
    )
    people = 40
    homepage = "https://github.com/UlysseCoteAllard/MyoArmbandDataset"
    urls = github_archive("UlysseCoteAllard/MyoArmbandDataset", "4de3efef85356fbf565d96a150f386d99165cfee")

    def info(self) -> DatasetInfo:
        return DatasetInfo(
            self.name,
            200,
            numbered(8),
            full_scale=128,
            citation="Myo armband dataset: Côté-Allard et al., 2019. GPL-3.0.",
            rest=("0",),
            test_repetitions=tuple(range(5, 13)),
            electrodes="ring",
            windows_ms={"gesture": (260, 25)},
        )

    def owners(self, files: list[Path]) -> list[str]:
        matches = map(self.fields, files)
        return [str(FIRST_SUBJECT[match["set"], match["sex"]] + int(match["number"])) for match in matches]

    def read(self, part: Part, notes: list[str]) -> Iterator[Trial]:
        for path in part.files:
            fields = self.fields(path)
            cycle, gesture = divmod(int(fields["file"]), 7)
            with reading(path):
                signal = np.frombuffer(path.read_bytes(), "<i2").reshape(-1, 8).T
            repetition = FIRST_REPETITION[fields["round"]] + cycle
            yield Trial(signal, part.name, "1", str(gesture), repetition, self.place(path))

    def load(
        self,
        subjects: Selection = None,
        sessions: Selection = None,
        gestures: Selection = None,
        sensors: Selection = None,
    ) -> Trials:
        trials = super().load(subjects, sessions, gestures, sensors)
        benchmark = trials.table["subject"].isin(BENCHMARK_SUBJECTS).to_numpy()
        if subjects is not None or benchmark.all() or not benchmark.any():
            return trials
        return trials.take(benchmark).noting(
            "Using the published benchmark's subjects, 1-17. dataset.subjects=all adds Male15 (18) "
            "and the pre-training set (19-40), which is tested on the last of its four repetitions."
        )
