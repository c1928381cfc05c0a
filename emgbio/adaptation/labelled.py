"""Adaptation to new recordings whose gestures, or values, are known."""

import numpy as np
import torch

from emgbio.adaptation.base import Adaptation, Finding, NewData, kept
from emgbio.adaptation.refitting import calibrated, recentre, refit_classes, refit_values, too_few
from emgbio.adaptation.views import SEARCH_WINDOWS, Views, best_turn, cut, spread
from emgbio.errors import EmgbioError, listing, suggestion
from emgbio.pipeline.fitted import Pipeline


class Labelled(Adaptation):
    """Finds the turn under which the new classes lie as the old ones did, and refits on both."""

    uses_labels = True

    def adapt(self, pipeline: Pipeline, new: NewData) -> tuple[Pipeline, Finding]:
        assert new.labels is not None
        windows, owners, lasts = cut(pipeline, [pipeline.preprocess.stream().push(x, last=True) for x in new.signals])
        if not len(windows):
            return pipeline, kept("the new recordings are shorter than a window")
        views = Views(pipeline, windows)
        if pipeline.readout.kind == "values":
            samples = lasts * pipeline.preprocess.down // pipeline.preprocess.up
            targets = [np.asarray(label) for label in new.labels]
            values = np.stack([targets[owner][:, sample] for owner, sample in zip(owners, samples, strict=True)])
            return pipeline, _to_values(views, pipeline.readout.standardise(torch.from_numpy(values).double()))
        names = [str(label) for label in new.labels]
        if unknown := sorted(set(names) - set(pipeline.classes)):
            raise EmgbioError(
                f"The model does not know the label {listing(unknown)}. {suggestion(unknown[0], pipeline.classes)} "
                "Rename it with dataset.gesture_names, or leave it out with dataset.unmarked."
            )
        return pipeline, _to_classes(views, np.array([pipeline.classes.index(name) for name in names])[owners])


def _to_classes(views: Views, labels: np.ndarray) -> Finding:
    pipeline, present = views.pipeline, np.unique(labels)
    statistics, missing = pipeline.statistics, np.delete(pipeline.classes, present)
    if not statistics.fitted:
        if len(missing):
            raise EmgbioError(
                "This pipeline holds no statistics of its training data, so it can only adapt to recordings of every "
                f"class. Add {listing(missing)}, or train it again."
            )
        rows = spread(np.arange(len(labels)), SEARCH_WINDOWS)
        turn = best_turn(np.array([calibrated(views.outputs(turn, rows), labels[rows])[0] for turn in views.turns]))
        refit_classes(views, turn, labels)
        return views.finding(turn, "refitted on the new data alone, as the pipeline holds no statistics of the old")
    if too_few(len(present), len(pipeline.classes)):
        return kept(f"the new data holds only {len(present)} of the {len(pipeline.classes)} classes")
    differences = (views.group_means(labels) - statistics.means.cpu()[present]) @ statistics.whitener()
    turn = best_turn((differences - differences.mean(dim=1, keepdim=True)).square().sum(dim=(1, 2)))
    refit_classes(views, turn, labels)
    return views.finding(turn, f"no new data of {listing(missing)}" if len(missing) else "")


def _to_values(views: Views, targets: torch.Tensor) -> Finding:
    rows = spread(np.arange(len(targets)), SEARCH_WINDOWS)
    sample = Views(views.pipeline, views.windows[rows])
    errors = [targets[rows] - sample.outputs(turn, shift=recentre(sample, turn)) for turn in views.turns]
    refit_values(views, turn := best_turn(torch.stack(errors).var(dim=1, correction=0).mean(dim=1)), targets)
    return views.finding(turn)
