"""What is predicted from a trial."""

from typing import ClassVar, Literal

from emgbio.component import Component
from emgbio.datasets.trials import Trials
from emgbio.errors import EmgbioError, listing


class Task(Component):
    """`shuffle_labels` is a control: with labels dealt out at random, accuracy has to fall to chance."""

    group = "task"
    label: ClassVar[str]  # the column of the trial table
    least_tested_share: ClassVar[float] = 0.5  # of the classes; with fewer, a fold is refused

    def __init__(self, keep_rest: bool, shuffle_labels: bool) -> None:
        super().__init__()
        self.keep_rest, self.shuffle_labels = keep_rest, shuffle_labels

    def usable(self, trials: Trials) -> Trials:
        resting = trials.table["gesture"].isin(trials.info.rest).to_numpy()
        if resting.any() and not self.keep_rest:
            if resting.all():
                raise EmgbioError("Only rest is left in the data. Add gestures, or set task.keep_rest=true.")
            trials = trials.take(~resting).noting(f"Rest (gesture {listing(trials.info.rest)}) is left out.")
        if trials.table[self.label].nunique() < 2:
            raise EmgbioError(
                f"task={self.name} needs at least two {self.label}s to tell apart, but the data has only "
                f"{self.label} {trials.column(self.label)[0]}. Add some to dataset.{self.label}s, or change the task."
            )
        return trials


class Identity(Task):
    """One model over all people.

    `calibrate` says where a neural model's thresholds for enrolment come from: `auto` uses the validation
    trials if there are any, `unseen` always trains on each half of the people and enrols the other.
    """

    label = "subject"
    least_tested_share = 0.0  # people who were only trained on still make the task harder, as in real use

    def __init__(
        self,
        keep_rest: bool = False,
        shuffle_labels: bool = False,
        calibrate: Literal["auto", "unseen", "never"] = "auto",
    ) -> None:
        super().__init__(keep_rest, shuffle_labels)
        self.calibrate = calibrate


class Gesture(Task):
    """One model per person, unless the protocol tests on other people."""

    label = "gesture"

    def __init__(self, keep_rest: bool = True, shuffle_labels: bool = False) -> None:
        super().__init__(keep_rest, shuffle_labels)
