"""Hands a trained network's scales and weights on to the pipeline that is fine-tuned from it."""

import numpy as np

from emgbio.datasets.trials import Trials
from emgbio.errors import EmgbioError
from emgbio.pipeline.file import load_pipeline
from emgbio.pipeline.fitted import Pipeline
from emgbio.pipeline.starting import start_file, trial_marks
from emgbio.pipeline.trainer import Trainer
from emgbio.protocols.folds import Fold, LeakageError


def take_over(pipeline: Pipeline, start: Pipeline, freeze_body: bool) -> None:
    """The head is new unless the outputs are the same, and so is any other layer whose size depends on them."""
    if pipeline.axes.shape != start.axes.shape:
        raise EmgbioError("The run in trainer.start_from had its electrodes elsewhere. Give its dataset.electrodes.")
    for part in ("preprocess", "transform"):
        getattr(pipeline, part).load_state_dict(getattr(start, part).state_dict())
    pipeline.mean.copy_(start.mean)
    pipeline.std.copy_(start.std)
    pipeline.about["fitted_on"] = start.about["fitted_on"]
    same_outputs = (pipeline.classes, pipeline.readout.kind) == (start.classes, start.readout.kind)
    own = pipeline.model.state_dict()
    kept = {
        name: tensor
        for name, tensor in start.model.state_dict().items()
        if name in own and own[name].shape == tensor.shape and (same_outputs or not name.startswith("head."))
    }
    pipeline.model.load_state_dict(kept, strict=False)
    for name, parameter in pipeline.model.named_parameters():
        parameter.requires_grad_(not (freeze_body and name in kept and not name.startswith("head.")))


def check_start(trainer: Trainer, trials: Trials, folds: list[Fold]) -> list[str]:
    """Refuses a start that was trained on a test trial, or on a person who is tested as new. Returns caveats."""
    if not trainer.start_from:
        return []
    marks, people, caveats = np.array(trial_marks(trials)), trials.column("subject"), []
    for fold in folds:
        about = load_pipeline(start_file(trainer.start_from, fold.name)).about
        if "trained_on" not in about:
            caveats.append(
                "The run in trainer.start_from does not say what it was trained on. It may know test trials."
            )
        if about.get("optimistic"):
            caveats.append("Optimistic: the run in trainer.start_from made choices on its test trials.")
        seen = np.isin(marks, about.get("trained_on", []))
        newcomers = set(people[fold.test]) - set(people[fold.train])
        if seen[fold.test].any() or newcomers & set(people[seen]):
            what = "trials" if seen[fold.test].any() else "people"
            raise LeakageError(
                f"The run in trainer.start_from was trained on {what} that {fold.name} tests on. "
                "Leave those out with dataset.subjects or dataset.sessions, or start from another run."
            )
    return list(dict.fromkeys(caveats))
