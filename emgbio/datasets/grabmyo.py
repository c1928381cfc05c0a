"""GRABMyo: three days of WFDB records from forearm and wrist."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Literal

from emgbio.datasets.base import Part
from emgbio.datasets.download import Download
from emgbio.datasets.published import Published, reading
from emgbio.datasets.trials import DatasetInfo, Trial
from emgbio.errors import import_extra

FOREARM = tuple(f"F{number}" for number in range(1, 17))
WRIST = tuple(f"W{number}" for number in range(1, 13))
RINGS = (FOREARM[:8], FOREARM[8:], WRIST[:6], WRIST[6:])


class GrabMyo(Published):
    layout = "Session1/session1_participant1/session1_participant1_gesture1_trial1.hea"
    pattern = r"session(?P<day>\d)_participant(?P<subject>\d+)_gesture(?P<gesture>\d+)_trial(?P<trial>\d+)\.(?:hea|dat)"
    people = 43
    homepage = "https://physionet.org/content/grabmyo/"
    urls = ("https://physionet.org/files/grabmyo/1.1.0",)

    def __init__(
        self, root: Path | None = None, url: str | None = None, site: Literal["forearm", "wrist", "both"] = "both"
    ) -> None:
        super().__init__(root, url)
        self.channels = {"forearm": FOREARM, "wrist": WRIST, "both": FOREARM + WRIST}[site]

    def info(self) -> DatasetInfo:
        return DatasetInfo(
            self.name,
            2048,
            self.channels,
            named=True,
            unit="mV",
            citation="GRABMyo: Pradhan et al., Scientific Data, 2022.",
            rest=("17",),
            electrodes=[ring for ring in RINGS if ring[0] in self.channels],
        )

    def downloads(self, subjects: list[str]) -> list[Download]:
        paths = (
            f"Session{day}/session{day}_participant{subject}/"
            f"session{day}_participant{subject}_gesture{gesture}_trial{trial}.{suffix}"
            for subject, day, gesture, trial, suffix in product(
                subjects, range(1, 4), range(1, 18), range(1, 8), ("dat", "hea")
            )
        )
        return [Download((f"{self._mirrors[0]}/{path}",), f"download/{path}", archive=False) for path in paths]

    def read(self, part: Part, notes: list[str]) -> Iterator[Trial]:
        wfdb = import_extra("wfdb", "formats", "dataset=grabmyo")
        for stem in dict.fromkeys(path.with_suffix("") for path in part.files):
            header = stem.with_suffix(".hea")
            with reading(header):
                record = wfdb.rdrecord(str(stem))
                columns = [record.sig_name.index(name) for name in self.channels]
            fields = self.fields(header)
            signal = record.p_signal[:, columns].T
            yield Trial(signal, part.name, fields["day"], fields["gesture"], int(fields["trial"]), stem.name)
