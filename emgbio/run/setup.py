"""Everything that is decided about a run before any training."""

from dataclasses import dataclass

from emgbio import __version__
from emgbio.datasets.trials import Trials
from emgbio.evaluation.folds import Fold
from emgbio.evaluation.planning import Split
from emgbio.evaluation.splitting import Protocol
from emgbio.evaluation.tasks import Task
from emgbio.recipe import Recipe
from emgbio.storage import fingerprint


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
        sessions = self.trials.column("session")
        return not set(sessions[fold.test]) & set(sessions[fold.enrol if len(fold.enrol) else fold.train])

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
        return caveats

    def data_fingerprint(self) -> str:
        """Equal for two set-ups only if they have the same trials on the same sides."""
        table, info = self.trials.table, self.trials.info
        data = [table[column].tolist() for column in ("digest", "subject", "session", "gesture", "repetition")]
        signal = [info.name, info.sample_rate, info.unit, info.channels, self.trials.sensors]
        sides = [[fold.name, fold.train, fold.validation, fold.enrol, fold.test] for fold in self.folds]
        return fingerprint([data, signal, sides])

    def fingerprint(self) -> str:
        """Equal for two set-ups only if they would train and score the same."""
        parts = [self.recipe.spec(), self.task.spec(), self.protocol.spec(), self.seed, self.split]
        return fingerprint([__version__, self.data_fingerprint(), parts])
