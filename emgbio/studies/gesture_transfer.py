"""Whether people known from one gesture are recognised from another."""

import numpy as np

from emgbio.config.compose import override
from emgbio.datasets.labels import distinct
from emgbio.errors import EmgbioError
from emgbio.protocols.within_people import UnseenGesture
from emgbio.reporting.charts import matrix_chart
from emgbio.studies.base import Bench, Candidate, Findings, Study


class GestureTransfer(Study):
    meaning = (
        "A bright cell off the diagonal means that people who were learnt from one gesture are recognised by another."
    )
    name = "gesture_transfer"
    breaks_down = True

    def run(self, bench: Bench) -> Findings:
        gestures = distinct(bench.setup.trials.column("gesture"))
        if UnseenGesture.objection(bench.setup.task) or len(gestures) < 2:
            raise EmgbioError("study=gesture_transfer needs two or more gestures, and a task other than naming them.")
        own_protocol = ["protocol=repetition"] if bench.setup.protocol.name == UnseenGesture.name else []
        across = [
            Candidate(
                f"from {name}", ["protocol=unseen_gesture", override("protocol.train", [name])], replaces=("protocol",)
            )
            for name in gestures
        ]
        within = [
            Candidate(
                f"within {name}",
                [override("dataset.gestures", [name]), *own_protocol],
                replaces=("protocol",) if own_protocol else (),
            )
            for name in gestures
        ]
        outcomes = bench.launch([*across, *within])
        matrix = np.full((len(gestures), len(gestures)), np.nan)
        for index, outcome in enumerate(outcomes):
            for name, score in (outcome.record.by("gesture", self.metric) if outcome.record else {}).items():
                matrix[index % len(gestures), gestures.index(name)] = score
        rows = [
            {"trained_on": name}
            | {f"tested on {other}": float(score) for other, score in zip(gestures, matrix[row], strict=True)}
            | {"mean_of_others": float(np.delete(matrix[row], row).mean())}
            for row, name in enumerate(gestures)
        ]
        text = [f"Each cell is {self.metric}. The diagonal splits that one gesture's trials, so it trains on fewer."]
        picture = matrix_chart(
            "gesture_transfer", text[0], ("tested on", "trained on"), gestures, gestures, matrix, self.metric
        )
        return Findings("Transfer between gestures", rows, text, picture)
