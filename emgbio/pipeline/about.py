"""What a pipeline remembers of its training. It is stored as JSON, and may also hold keys of a user's own."""

from typing import Any, TypedDict

Epoch = dict[str, float]  # epoch, loss and seconds; with validation, also validation_loss and the task's score


class About(TypedDict, total=False):
    task: str
    dataset: str
    fold: str
    simulated: bool
    optimistic: bool
    fitted_on: str  # a fingerprint of the training signals
    train_seconds: float
    history: list[Epoch]  # of models with epochs
    kept_epoch: int
    validity: dict[str, Any]  # the fields of `validity.bounds.Bounds`
    calibration: dict[str, Any]  # the fields of `biometrics.calibration.Calibration`
    trained_on: list[str]  # of networks: the starts of the trials' digests, so that fine-tuning can test on others
    trained_samples: dict[str, Any]  # of networks: `hashes` of snippets, and whether they are `complete`
    adaptation: dict[str, Any]  # the fields of `adaptation.base.Finding`
