"""Everything that is decided about a run before any training."""

from dataclasses import dataclass

import pandas as pd

from emgbio import fingerprints
from emgbio.datasets.trials import Trials
from emgbio.evaluation.folds import Fold
from emgbio.evaluation.planning import Split
from emgbio.evaluation.splitting import Protocol
from emgbio.evaluation.statement import split_statement
from emgbio.evaluation.tasks import Task
from emgbio.recipe import Recipe


@dataclass(frozen=True)
class Setup:
    trials: Trials
    recipe: Recipe
    task: Task
    protocol: Protocol
    folds: list[Fold]
    seed: int
    split: Split

    @property
    def optimistic(self) -> bool:
        return self.protocol.validate_on_test or self.protocol.split == "windows"

    @property
    def marks(self) -> dict[str, bool]:
        """What every output of the run has to say about itself."""
        return {"simulated": self.trials.info.simulated, "optimistic": self.optimistic}

    def crosses_sessions(self, fold: Fold) -> bool:
        """Whether the fold tests only on sessions other than those that its people are known from."""
        sittings = pd.MultiIndex.from_frame(self.trials.table[["subject", "session"]])
        return not sittings[fold.test].isin(sittings[fold.known]).any()

    def statement(self) -> str:
        """The split in words."""
        return split_statement(self.trials, self.folds, self.split, self.protocol.split)

    def caveats(self) -> list[str]:
        """What a reader of this run's figures has to know."""
        caveats = []
        if self.trials.info.simulated:
            caveats.append("These results are on simulated data, and say nothing about real people.")
        if self.protocol.validate_on_test:
            caveats.append("Optimistic: choices were made on the test trials (protocol.validate_on_test).")
        if self.protocol.split == "windows":
            caveats.append("Optimistic: overlapping windows of one trial lie on both sides (protocol.split).")
        if self.task.name == "identity" and not all(map(self.crosses_sessions, self.folds)):
            caveats.append("Training and test share a session, so this may reflect electrode placement, not identity.")
        return [*caveats, *self.trials.info.caveats]

    def data_fingerprint(self) -> str:
        """Equal for two set-ups only if they have the same trials on the same sides. The same in every release."""
        table, info = self.trials.table, self.trials.info
        data = [table[column].tolist() for column in ("digest", "subject", "session", "gesture", "repetition")]
        signal = [info.name, info.sample_rate, info.unit, info.channels, self.trials.sensors]
        sides = [[fold.name, fold.train, fold.validation, fold.enrol, fold.test] for fold in self.folds]
        return fingerprints.of_sides(data, signal, sides)

    def fingerprint(self) -> str:
        """Equal for two set-ups only if one release would train and score them the same."""
        table = self.trials.table
        labels = [table[column].tolist() for column in ("target_digest", *self.trials.info.fields) if column in table]
        data = [self.data_fingerprint(), fingerprints.of_signals(self.trials), labels]
        stages = [*self.recipe.stages(), self.task, self.protocol]
        return fingerprints.of_work(stages, data, self.seed, self.split, self.recipe.binding_memory_gb(self.trials))
