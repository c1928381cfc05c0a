"""What training needs to know of a task."""

from typing import ClassVar

from torch import Tensor

from emgbio.datasets.trials import Trials
from emgbio.models.base import Criterion
from emgbio.pipeline.fitted import Pipeline
from emgbio.pipeline.readout import Readout
from emgbio.pipeline.trainer import Trainer
from emgbio.training.examples import Labelled
from emgbio.training.windows import Windows


class Objective:
    """Targets, and how far a model's outputs are from them."""

    main_metric: ClassVar[str]  # what the best epoch is chosen by; higher is better
    adapts: ClassVar[bool] = False  # its pipelines can be adapted to a new session, and keep what that needs

    def output_names(self, train: Trials) -> list[str]:
        raise NotImplementedError

    def readout(self) -> Readout:
        """What the outputs mean, and how a trial's windows are pooled."""
        raise NotImplementedError

    def fit_readout(self, train: Windows) -> None:
        """Fit whatever `targets` depends on, in `train.pipeline`."""

    def targets(self, windows: Windows) -> Tensor:
        """One for each window."""
        raise NotImplementedError

    def criterion(self, train_targets: Tensor, trainer: Trainer) -> Criterion:
        """The loss of (outputs, targets), on the trainer's device."""
        raise NotImplementedError

    def validate(self, outputs: Tensor, targets: Tensor, trainer: Trainer) -> tuple[float, float]:
        """The loss and the main metric of an epoch."""
        raise NotImplementedError

    def after_epochs(self, pipeline: Pipeline, train: Labelled) -> None:
        """Fit what rests on a trained network, while its training windows are at hand."""
