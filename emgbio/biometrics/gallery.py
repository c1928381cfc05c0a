"""Enrolment, verification and identification with a trained pipeline."""

import hashlib
import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from emgbio.biometrics import enrolling, store
from emgbio.biometrics.deciding import Bar, Thresholds, shares_of_far
from emgbio.biometrics.describing import Describer
from emgbio.biometrics.grouping import worth
from emgbio.biometrics.intake import Intake, Pieces, Recordings
from emgbio.biometrics.scoring import Likeness
from emgbio.biometrics.strain import strains
from emgbio.biometrics.templates import Descriptions, Templates
from emgbio.biometrics.whitening import GAINS
from emgbio.errors import EmgbioError, listing, suggestion
from emgbio.pipeline.fitted import Pipeline, require_pipeline

MOST_MATCHED = 0.5  # of the training people
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Match:
    """The decision on an attempt. It is true if the attempt is accepted, so `if gallery.verify(...):` works.

    Attributes
    ----------
    accepted : bool
        Whether the recordings are taken to be the person's.
    name : str or None
        The accepted person.
    score, threshold : float
        How alike the recordings and the templates are, and the least score that is accepted.
    far, validation_frr : float
        The shares of impostors let in, and of owners turned away, at this threshold on validation data.
    gestures : int
        How many different gestures the threshold is for.
    needs_more : bool
        Whether one more gesture is asked for, under `up_to`.
    reason : str or None
        Why the attempt is rejected although its score reaches the threshold.
    """

    accepted: bool
    name: str | None
    score: float
    threshold: float
    far: float
    validation_frr: float
    gestures: int = 1
    needs_more: bool = False
    reason: str | None = None

    def __bool__(self) -> bool:
        return self.accepted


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
        self._thresholds = Thresholds(pipeline)
        self._describer = Describer(pipeline)
        self._intake = Intake(pipeline, self._describer)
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
        force: bool = False,
    ) -> int:
        """Store a person's templates.

        A recording that is faulty or holds no gesture is left out with a warning, unless over half of them are.

        Parameters
        ----------
        name : str
            The person.
        recordings : Recording, array of shape (channels, samples), or a list of them
            One gesture each.
        existing : {"refuse", "add", "replace"}, default "refuse"
            What to do if `name` is enrolled already. With "add" it must be, and the recordings must match it.
        gestures : list, optional
            The gesture of each recording, or of one round that they repeat. By default those of the `passphrase`,
            or else recordings are grouped by their likeness.
        session : optional
            The name of the recordings' session. Added ones are by default a new session, unless they hold under
            half of the last session's gestures, or only other gestures.
        passphrase : list, optional
            The gestures that `verify` will want, in this order.
        force : bool, default False
            Add the recordings even if they do not match `name`, or if nobody has that name.

        Returns
        -------
        int
            The number of recordings that the templates now rest on.
        """
        if not name.strip() or name.casefold() == "unknown":
            raise EmgbioError(f"{name!r} cannot be a person's name. Choose another.")
        pieces = self._intake.for_enrolment(recordings)
        given = passphrase if gestures is None else gestures
        names = None if given is None else enrolling.gesture_names(given, len(pieces.sources))
        names, sitting = names and [names[owner] for owner in pieces.owner], None if session is None else str(session)
        with store.editing(self.path, self._model) as contents:
            if name in self._checked(contents).people and existing == "refuse":
                raise EmgbioError(f"{name} is enrolled already. Use --add to add recordings, or --replace.")
            before = contents.people.get(name) if existing == "add" else None
            if existing == "add" and not force:
                if before is None:
                    raise EmgbioError(
                        f"{name} is not enrolled in {self.path}. {suggestion(name, contents.people)} "
                        "To enroll a new person, leave out --add."
                    )
                enrolling.require_same_person(name, before, pieces.described, names, self._thresholds)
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
        person = self._read().require(name, self.path)
        pieces = self._intake.for_attempt(recordings, needs_all=bool(person.passphrase) or up_to is not None)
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
        return self._best(people, self._intake.for_attempt(recordings).described, far, far / len(people))[0]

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
        return self._unless_strained(_match(best, scores[best], bar, far), people[best], probes, each), bar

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
        bar = self._thresholds.bar(far, person, worth(due), passphrase=True)
        return self._unless_strained(_match(name, float(score[0]), bar, far), person, probes, far)

    def _unless_strained(self, match: Match, person: Templates, probes: Descriptions, far: float) -> Match:
        """Reject an accepted match that rests on something which the band adds to everybody."""
        limit = self._thresholds.most_strain(far, match.gestures)
        if not match.accepted or limit == math.inf:
            return match
        strain = strains(self._describer, probes, [person], np.arange(len(probes))[None])
        if strain.total[0, 0] <= limit:
            return match
        sensor = self._pipeline.source.channels[strain.sensor[0, 0]]
        reason = (
            f"The score reaches the threshold, but rests too much on what the band may add to anybody, most of all on "
            f"sensor {sensor}. Check that electrode. If it was faulty at enrolment, mend it and enroll with --replace."
        )
        log.warning("%s", reason)
        return replace(match, accepted=False, name=None, reason=reason)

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
