"""Enrolment, verification and identification with a trained pipeline's embeddings."""

import hashlib
import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from emgbio.biometrics import store
from emgbio.biometrics.calibration import Calibration
from emgbio.biometrics.screening import Screen
from emgbio.biometrics.templates import unit, window_embeddings
from emgbio.biometrics.whitening import GAINS
from emgbio.errors import EmgbioError
from emgbio.formats import Recording
from emgbio.pipeline.fitted import Pipeline, require_pipeline
from emgbio.pipeline.recordings import fit_recording

DEFAULT_FAR = 0.01
MOST_MATCHED = 0.5  # of the training people
log = logging.getLogger(__name__)

Recordings = Sequence[Recording | np.ndarray] | Recording | np.ndarray


@dataclass(frozen=True)
class Match:
    """`name` is the accepted person, or None. `far` and `validation_frr` are the threshold's errors on validation."""

    accepted: bool
    name: str | None
    score: float
    threshold: float
    far: float
    validation_frr: float


class Gallery:
    """The people enrolled in the file at `path`. A recording is one gesture; an array is (channel, sample)."""

    def __init__(self, path: Path | str, pipeline: Pipeline) -> None:
        require_pipeline(pipeline, "Gallery(path, pipeline)")
        if "calibration" not in pipeline.about:
            raise EmgbioError(
                "This run has no thresholds for enrolment. Train a neural model with task=identity on four or more "
                "people, without task.calibrate=never; for example, experiment=biometric."
            )
        self.path, self._pipeline = Path(path), pipeline
        self._calibration = Calibration(**pipeline.about["calibration"])
        self._screen = Screen(pipeline)
        digest = hashlib.sha256()
        for _, tensor in sorted(pipeline.state_dict().items()):
            digest.update(tensor.cpu().numpy().tobytes())
        self._model = digest.hexdigest()

    @property
    def people(self) -> list[str]:
        return list(self._checked(store.read_templates(self.path)).people) if self.path.exists() else []

    def enroll(
        self, name: str, recordings: Recordings, existing: Literal["refuse", "add", "replace"] = "refuse"
    ) -> int:
        """Store a template of `name`, and return the number of recordings that it now rests on."""
        if not name.strip() or name.casefold() == "unknown":
            raise EmgbioError(f"{name!r} cannot be a person's name. Choose another.")
        embeddings = np.concatenate(self._embeddings(recordings))
        with store.editing(self.path, self._model) as templates:
            if name in self._checked(templates).people and existing == "refuse":
                raise EmgbioError(f"{name} is enrolled already. Use --add to add recordings, or --replace.")
            total, count = embeddings.sum(axis=0), len(embeddings)
            if name in templates.people and existing == "add":
                mean, before = templates.people[name]
                total, count = total + before * mean, count + before
            self._refuse_if_easily_matched(name, total)
            templates.people[name] = (total / count, count)
        return count

    def verify(self, name: str, recordings: Recordings, far: float | None = None) -> Match:
        """Whether these are of `name`, at the threshold that let in `far` (default: 1%) of validation impostors."""
        templates = self._checked(store.read_templates(self.path))
        templates.require(name, self.path)
        return self._best({name: templates.people[name][0]}, recordings, far)

    def identify(self, recordings: Recordings, far: float | None = None) -> Match:
        """Who these are of, if anybody. `far` is the share of strangers who may be given a name."""
        people = self._checked(store.read_templates(self.path)).people
        if not people:
            raise EmgbioError(f"Nobody is enrolled in {self.path}. Enroll somebody first.")

        return self._best({name: template for name, (template, _) in people.items()}, recordings, far)

    def forget(self, name: str) -> None:
        store.forget(self.path, name)

    def _checked(self, templates: store.Templates) -> store.Templates:
        if templates.model != self._model:
            raise EmgbioError(f"{self.path} was made with another model. Use that run, or enroll into a new gallery.")
        return templates

    def _best(self, templates: dict[str, np.ndarray], recordings: Recordings, far: float | None) -> Match:
        chances = len(templates)  # an impostor gets one per template
        finest = chances * self._calibration.finest_far
        if far is None:
            far = max(DEFAULT_FAR, finest)
            if finest > DEFAULT_FAR:
                log.warning("The strictest threshold that this run's validation supports has a FAR of %.2g.", finest)
        elif not 0 < far < 1:
            raise EmgbioError(f"A FAR of {far:g} is no fraction between 0 and 1. For 1%, give 0.01.")
        elif far < finest:
            raise EmgbioError(
                f"A FAR of {far:g} is finer than this run's validation can show with {chances} template(s). "
                f"Use {math.ceil(1e4 * finest) / 1e4:g} or more, leave it out, or train on more people."
            )
        threshold = self._calibration.threshold(far / chances)
        if not self._calibration.like_real_use:
            log.warning("The FAR may be missed: calibration lacked ten newcomers probed in another session.")
        # The mean of the pieces' scores, which spreads less than one score and so keeps within the FAR.
        scores = (np.concatenate(self._embeddings(recordings)) @ unit(np.stack(list(templates.values()))).T).mean(
            axis=0
        )
        accepted = bool(scores.max() >= threshold)
        name = list(templates)[scores.argmax()] if accepted else None
        return Match(accepted, name, float(scores.max()), threshold, far, self._calibration.frr(threshold))

    def _embeddings(self, recordings: Recordings) -> list[np.ndarray]:
        """For each recording, (piece, size) unit embeddings."""
        given = [recordings] if isinstance(recordings, Recording | np.ndarray | str | Path) else recordings
        if not (fitted := [fit_recording(self._pipeline, each) for each in given]):
            raise EmgbioError("There is no recording. Give one or more.")
        by_recording = []
        for recording in fitted:
            notes = [*recording.notes]
            by_recording.append(self._screen.pieces(recording, notes))
            for note in notes:
                log.info("%s: %s", recording.source, note)
            for warning in recording.warnings:
                log.warning("%s: %s", recording.source, warning)
        self._screen.together([piece for pieces in by_recording for piece in pieces], fitted[0].source)
        return [np.stack([self._embedding(piece) for piece in pieces]) for pieces in by_recording]

    def _embedding(self, piece: np.ndarray) -> np.ndarray:
        windows = [window_embeddings(self._pipeline, batch) for batch in self._pipeline.inputs(piece, crop=True)]
        if not np.isfinite(mean := np.concatenate(windows).mean(axis=0)).all():
            raise EmgbioError("A recording's size is far beyond the model's. Check its unit.")
        return unit(mean)

    def _refuse_if_easily_matched(self, name: str, template: np.ndarray) -> None:
        """Whoever resembles most of the training people, at any one gain, would let most strangers in."""
        if not (cohort := self._pipeline.whitening.cohort.cpu().numpy()).size:
            return
        threshold = self._calibration.threshold(max(DEFAULT_FAR, self._calibration.finest_far))
        matches, people = (cohort @ unit(template) >= threshold).sum(axis=1), cohort.shape[1]
        if matches.max() > max(2, MOST_MATCHED * people):
            gain = GAINS[matches.argmax()]
            cause = "" if gain == 1 else f" at {gain:.2g} times their size, so the unit or gain probably differs"
            raise EmgbioError(
                f"The recordings of {name} match {matches.max()} of the {people} training people{cause}. Strangers "
                "would be let in. Check the device and the electrodes, and record again."
            )
