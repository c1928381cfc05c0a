"""Enrolment, verification and identification with a trained pipeline."""

import hashlib
import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from emgbio.biometrics import enrolling, store
from emgbio.biometrics.deciding import Bar, Thresholds, shares_of_far
from emgbio.biometrics.describing import Describer
from emgbio.biometrics.grouping import worth
from emgbio.biometrics.scoring import Likeness
from emgbio.biometrics.screening import Screen
from emgbio.biometrics.templates import Descriptions, Templates
from emgbio.biometrics.whitening import GAINS
from emgbio.datasets.files.remarks import summarise
from emgbio.datasets.labels import numbered
from emgbio.errors import EmgbioError, listing
from emgbio.formats import Recording
from emgbio.pipeline.fitted import Pipeline, require_pipeline
from emgbio.pipeline.recordings import fit_recording

MOST_MATCHED = 0.5  # of the training people
log = logging.getLogger(__name__)

Recordings = Sequence[Recording | np.ndarray] | Recording | np.ndarray


@dataclass(frozen=True)
class Match:
    """`name` is the accepted person, or None. `far` and `validation_frr` are the threshold's errors on validation.

    `gestures` is how many different ones the threshold is for. `needs_more` asks for one more, under `up_to`.
    """

    accepted: bool
    name: str | None
    score: float
    threshold: float
    far: float
    validation_frr: float
    gestures: int = 1
    needs_more: bool = False


class Pieces(NamedTuple):
    """Long recordings are described in several pieces."""

    described: Descriptions
    owner: np.ndarray  # (piece,) its recording
    sources: list[str]  # of the recordings

    def names(self) -> list[str]:
        """Of each piece, for messages. Recordings without names of their own are numbered."""
        sources = self.sources if len(set(self.sources)) == len(self.sources) else numbered(len(self.sources))
        counts, firsts = np.bincount(self.owner), np.searchsorted(self.owner, self.owner)
        return [
            sources[owner] + (f" piece {index - first + 1}" if counts[owner] > 1 else "")
            for index, (owner, first) in enumerate(zip(self.owner, firsts, strict=True))
        ]


def require_thresholds(pipeline: Pipeline) -> None:
    require_pipeline(pipeline, "Gallery(path, pipeline)")
    if "calibration" not in pipeline.about:
        raise EmgbioError(
            "This run has no thresholds for enrolment. Train a neural model with task=identity on four or more "
            "people, without task.calibrate=never; for example, experiment=biometric."
        )


class Gallery:
    """The people enrolled in the file at `path`. A recording is one gesture; an array is (channel, sample)."""

    def __init__(self, path: Path | str, pipeline: Pipeline) -> None:
        require_thresholds(pipeline)
        self.path, self._pipeline = Path(path), pipeline
        self._thresholds, self._screen, self._describer = Thresholds(pipeline), Screen(pipeline), Describer(pipeline)
        digest = hashlib.sha256()
        for _, tensor in sorted(pipeline.state_dict().items()):
            digest.update(tensor.cpu().numpy().tobytes())
        self._model = digest.hexdigest()

    @property
    def people(self) -> list[str]:
        return list(self._read().people) if self.path.exists() else []

    def enroll(
        self,
        name: str,
        recordings: Recordings,
        existing: Literal["refuse", "add", "replace"] = "refuse",
        gestures: Sequence[object] | None = None,
        session: object = None,
        passphrase: Sequence[object] | None = None,
    ) -> int:
        """Store templates of `name`, and return the number of recordings that they now rest on.

        `gestures` names the recordings' gestures, or one round of them; by default those of the `passphrase`, or
        else they are found. Added recordings are a new `session`, unless they hold under half the usual gestures.
        """
        if not name.strip() or name.casefold() == "unknown":
            raise EmgbioError(f"{name!r} cannot be a person's name. Choose another.")
        pieces, given = self._pieces(recordings), passphrase if gestures is None else gestures
        names = None if given is None else enrolling.gesture_names(given, len(pieces.sources))
        names, sitting = names and [names[owner] for owner in pieces.owner], None if session is None else str(session)
        with store.editing(self.path, self._model) as contents:
            if name in self._checked(contents).people and existing == "refuse":
                raise EmgbioError(f"{name} is enrolled already. Use --add to add recordings, or --replace.")
            before = contents.people.get(name) if existing == "add" else None
            person, found = enrolling.extended(before, pieces.described, names, sitting, self._thresholds)
            if passphrase is not None:
                person = enrolling.with_passphrase(person, passphrase, self._thresholds)
            self._refuse_if_easily_matched(name, person)
            contents.people[name] = person
        for gesture in dict.fromkeys(found) if not names and len(set(found)) > 1 else ():
            log.info("Gesture %s: %s", gesture, listing(np.array(pieces.names())[np.array(found) == gesture]))
        return int(person.counts.sum())

    def review(self, name: str) -> enrolling.Review:
        """How consistent the recordings of `name` are, and which gestures to record again."""
        return enrolling.review(self._read().require(name, self.path), self._thresholds)

    def verify(self, name: str, recordings: Recordings, far: float | None = None, up_to: int | None = None) -> Match:
        """Whether these are of `name`, at the threshold that let in `far` (default: 1%) of validation impostors.

        With `up_to`, it decides as early as it can and else asks for more, up to so many recordings in all; give
        the earlier ones again. `far` then holds for the whole exchange.
        """
        person, pieces = self._read().require(name, self.path), self._pieces(recordings)
        if person.passphrase:
            return self._by_passphrase(name, person, pieces, far, up_to)
        if up_to is None:
            return self._best({name: person}, pieces.described, far := self._thresholds.far(far), far)[0]
        if len(pieces.sources) > up_to:
            raise EmgbioError(f"There are {len(pieces.sources)} recordings, but --up-to is {up_to}. Give fewer.")
        far = self._thresholds.far(far, 1 / min(shares := shares_of_far(up_to)), f" over {up_to} steps")
        for step, share in enumerate(shares[: len(pieces.sources)]):
            match, bar = self._best({name: person}, pieces.described.take(pieces.owner <= step), far, share * far)
            if match.accepted or match.score < bar.hopeless or step + 1 == up_to:
                return match
        return replace(match, needs_more=True)

    def identify(self, recordings: Recordings, far: float | None = None) -> Match:
        """Who these are of, if anybody, whatever their passphrase. `far` is the share of strangers given a name."""
        if not (people := self._read().people):
            raise EmgbioError(f"Nobody is enrolled in {self.path}. Enroll somebody first.")
        far = self._thresholds.far(far, len(people), f" among {len(people)} enrolled")
        return self._best(people, self._pieces(recordings).described, far, far / len(people))[0]

    def forget(self, name: str) -> None:
        store.forget(self.path, name)

    def _read(self) -> store.Contents:
        return self._checked(store.read_gallery(self.path))

    def _checked(self, contents: store.Contents) -> store.Contents:
        if contents.model != self._model:
            raise EmgbioError(f"{self.path} was made with another model. Use that run, or enroll into a new gallery.")
        return contents

    def _best(self, people: dict[str, Templates], probes: Descriptions, far: float, each: float) -> tuple[Match, Bar]:
        """`each` is the part of `far` that one person's threshold gets."""
        attempt = np.arange(len(probes))[None]
        scores = {name: float(Likeness(probes, person).scores(attempt)[0]) for name, person in people.items()}
        best = max(scores, key=scores.__getitem__)
        bar = self._thresholds.bar(each, people[best], self._thresholds.gestures_in(probes.shapes[:, 0]))
        return _match(best, scores[best], bar, far), bar

    def _by_passphrase(
        self, name: str, person: Templates, pieces: Pieces, far: float | None, up_to: int | None
    ) -> Match:
        if up_to is not None or len(pieces.sources) != len(person.passphrase):
            raise EmgbioError(
                f"{name} has a passphrase of {len(person.passphrase)} gestures. Give a recording of each, in their "
                "order, without --up-to."
            )
        far, probes = self._thresholds.far(far), pieces.described
        due = np.array(person.passphrase)[pieces.owner]
        score = Likeness(probes, person).passphrase_scores(np.arange(len(probes))[None], due[None])
        return _match(name, float(score[0]), self._thresholds.bar(far, person, worth(due), passphrase=True), far)

    def _pieces(self, recordings: Recordings) -> Pieces:
        given = [recordings] if isinstance(recordings, Recording | np.ndarray | str | Path) else recordings
        if not (fitted := [fit_recording(self._pipeline, each) for each in given]):
            raise EmgbioError("There is no recording. Give one or more.")
        by_recording = []
        notes: dict[str, list[str]] = defaultdict(list)
        for recording in fitted:
            notes[recording.source] += recording.notes
            by_recording.append(self._screen.pieces(recording, notes[recording.source]))
            for warning in recording.warnings:
                log.warning("%s: %s", recording.source, warning)
        for line in summarise(notes):
            log.info("%s", line)
        self._screen.together(signals := [piece for pieces in by_recording for piece in pieces], fitted[0].source)
        described = self._describer.of_signals(signals)
        if not (np.isfinite(described.embeddings).all() and np.isfinite(described.patterns).all()):
            raise EmgbioError("A recording's size is far beyond the model's. Check its unit.")
        owner = np.repeat(np.arange(len(fitted)), [len(pieces) for pieces in by_recording])
        return Pieces(described, owner, [each.source for each in fitted])

    def _refuse_if_easily_matched(self, name: str, person: Templates) -> None:
        """Whoever resembles most of the training people, at any one gain, would let most strangers in."""
        calibration = self._thresholds.calibration
        if not (cohort := self._pipeline.whitening.cohort.cpu().numpy()).size or calibration.overall_threshold is None:
            return
        matches, people = (cohort @ person.overall > calibration.overall_threshold).sum(axis=1), cohort.shape[1]
        if matches.max() > max(2, MOST_MATCHED * people):
            gain = GAINS[matches.argmax()]
            cause = "" if gain == 1 else f" at {gain:.2g} times their size, so the unit or gain probably differs"
            raise EmgbioError(
                f"The recordings of {name} match {matches.max()} of the {people} training people{cause}. Strangers "
                "would be let in. Check the device and the electrodes, and record again."
            )


def _match(name: str, score: float, bar: Bar, far: float) -> Match:
    accepted = score >= bar.threshold
    return Match(accepted, name if accepted else None, score, bar.threshold, far, bar.frr, bar.gestures)
