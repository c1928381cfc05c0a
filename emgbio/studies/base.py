"""What a study is given, and what it returns."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from emgbio.component import Component
from emgbio.config.compose import override
from emgbio.datasets.trials import Trials
from emgbio.errors import EmgbioError, suggestion
from emgbio.reporting.page import Picture, Section
from emgbio.run.parts import Parts
from emgbio.run.record import Record
from emgbio.run.setup import Setup
from emgbio.studies.launching import Launcher, Outcome
from emgbio.tasks.base import Task


@dataclass(frozen=True)
class Candidate:
    """An ordinary run: the user's overrides, without those under the keys `replaces`, plus `overrides`."""

    label: str
    overrides: Sequence[str] = ()
    validation: bool = False
    explained: bool = False
    replaces: tuple[str, ...] = ()


@dataclass(frozen=True)
class Findings:
    """`rows` become `study.csv`, `picture` `study.png`, and `facts` go into `study.json`."""

    title: str
    rows: list[dict[str, Any]]
    text: list[str]
    picture: Picture
    facts: dict[str, Any] = field(default_factory=dict)
    sections: list[Section] = field(default_factory=list)


def under(line: str, keys: Sequence[str]) -> bool:
    return line.lstrip("+~").partition("=")[0].partition(".")[0] in keys


class Bench:
    """A study's access to the user's set-up and to the launcher."""

    def __init__(self, parts: Parts, setup: Setup, overrides: list[str], launcher: Launcher, folder: Path) -> None:
        self.parts, self.setup, self.folder = parts, setup, folder
        self.outcomes: list[Outcome] = []
        self._overrides, self._launcher = overrides, launcher

    def launch(self, candidates: Sequence[Candidate]) -> list[Outcome]:
        outcomes = self._launcher.launch([self._job(candidate) for candidate in candidates])
        self.outcomes += outcomes
        return outcomes

    def essential(self, candidate: Candidate) -> Record:
        """Run a job that the study cannot go on without."""
        (outcome,) = self.launch([candidate])
        if not outcome.record:
            raise EmgbioError(f"The study cannot go on without the job {candidate.label}. {outcome.error}")
        return outcome.record

    def _job(self, candidate: Candidate) -> list[str]:
        dropped = (*candidate.replaces, *(() if candidate.explained else ("explainer",)))
        lines = [override("report", candidate.explained)]
        lines += [line for line in self._overrides if not under(line, dropped)]
        if not candidate.explained:
            lines.append("explainer=none")
        if candidate.validation:
            lines.append("split=validation")
        return [*lines, *candidate.overrides, "study=none", override("++tags.job", candidate.label)]

    def training_side(self) -> Trials:
        """The trials that choices may rest on. Refuses a protocol in which these are tested in another fold."""
        if self.setup.split == "validation":
            raise EmgbioError("This study chooses on validation trials and then tests. Leave out split=validation.")
        folds = self.setup.folds
        rows = np.unique(np.concatenate([fold.train for fold in folds]))
        usable = np.concatenate([rows, *(fold.validation for fold in folds)])
        if np.isin(usable, np.concatenate([fold.test for fold in folds])).any() and not self.setup.optimistic:
            raise EmgbioError(
                f"Under protocol={self.setup.protocol.name}, trials that train one fold test another, so a choice "
                "made over all folds would have seen them. Use protocol=repetition or protocol=cross_session."
            )
        return self.setup.trials.take(rows)

    def sensors(self, positions: Sequence[int]) -> str:
        """The override that keeps these of the run's sensors, in their order round the arm."""
        return override("dataset.sensors", [self.setup.trials.sensors[position] + 1 for position in sorted(positions)])


class Study(Component):
    """`metric` is one of the task's ranking metrics; `auto` is its main one."""

    group = "study"
    meaning: ClassVar[str] = ""  # how to read its figure, in a sentence
    preferred_metric: ClassVar[str] = ""  # what `auto` is, if the task has it
    breaks_down: ClassVar[bool] = False  # it needs the metric within each subject or gesture

    def __init__(self, metric: str = "auto") -> None:
        super().__init__()
        self.metric, self.sign = metric, 1

    def settle_metric(self, task: Task) -> None:
        known = task.ranking_metrics
        if self.metric == "auto":
            self.metric = self.preferred_metric if self.preferred_metric in known else task.main_metric
        usable = [name for name in known if not (self.breaks_down and name in task.joint_metrics)]
        if self.metric not in usable:
            raise EmgbioError(
                f"study={self.name} cannot go by study.metric={self.metric} under task={task.name}. "
                f"{suggestion(self.metric, usable)}"
            )
        self.sign = known[self.metric]

    def run(self, bench: Bench) -> Findings:
        raise NotImplementedError

    def ranked(self, outcomes: list[Outcome]) -> list[int]:
        """Positions of the jobs that succeeded, best first."""
        scores = {index: each.record.score(self.metric) for index, each in enumerate(outcomes) if each.record}
        if not scores:
            raise EmgbioError(f"Every job of study={self.name} failed. {outcomes[0].error}")
        return sorted(scores, key=lambda index: -self.sign * scores[index])

    def confirm(self, bench: Bench, choice: list[str]) -> tuple[float, list[str], dict[str, Any]]:
        """Test the winner of a selection: its score, the words that report it, and the facts."""
        record = bench.essential(Candidate("chosen", choice, explained=True))
        score, (low, high) = record.score(self.metric), record.interval(self.metric)
        text = [
            f"The choice was made without the test trials. Its {record.metrics['split']} {self.metric} is "
            f"{score:.4f} (95% interval {low:.4f} to {high:.4f}).",
            f"Its pipeline is in {record.folder}.",
            f"To reproduce it, replace the study's settings with: {shlex.join(choice)}",
        ]
        if bench.setup.optimistic:
            text[0] = text[0].replace("without", "on")
        return score, text, {"overrides": choice, f"{record.metrics['split']}_{self.metric}": score}
