"""Takes in the recordings of an enrolment or an attempt: fits them to the pipeline, screens and describes them."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from emgbio.biometrics.activity import why_no_gesture
from emgbio.biometrics.describing import Describer
from emgbio.biometrics.screening import FaultySensorError, RefusedError, Screen
from emgbio.biometrics.templates import Descriptions
from emgbio.datasets.files.remarks import summarise
from emgbio.datasets.labels import numbered
from emgbio.errors import EmgbioError
from emgbio.formats import Recording
from emgbio.pipeline.fitted import Pipeline
from emgbio.pipeline.recordings import fit_recording

log = logging.getLogger(__name__)

Recordings = Sequence[Recording | np.ndarray] | Recording | np.ndarray


class Pieces(NamedTuple):
    """The descriptions of some recordings. A long recording has several pieces, and one that is left out has none."""

    described: Descriptions
    owner: np.ndarray  # (piece,) its recording
    sources: list[str]  # of all recordings that were given

    def names(self) -> list[str]:
        """Name each piece, for messages. Recordings without names of their own are numbered."""
        sources = self.sources if len(set(self.sources)) == len(self.sources) else numbered(len(self.sources))
        counts = np.bincount(self.owner)
        firsts = np.searchsorted(self.owner, self.owner)
        return [
            sources[owner] + (f" piece {index - first + 1}" if counts[owner] > 1 else "")
            for index, (owner, first) in enumerate(zip(self.owner, firsts, strict=True))
        ]


class Intake:
    """Leaves out a few refused recordings with a warning, and raises if they are over half."""

    def __init__(self, pipeline: Pipeline, describer: Describer) -> None:
        self._pipeline = pipeline
        self._describer = describer
        self._screen = Screen(pipeline)

    def for_enrolment(self, recordings: Recordings) -> Pieces:
        """Describe the recordings that are sound and hold a gesture."""
        fitted = self._fitted(recordings)
        usable, refusals = self._screened(fitted, RefusedError)
        _require_most(fitted, refusals)
        filtered = {number: list(map(self._filtered, pieces)) for number, pieces in usable.items()}
        objection = why_no_gesture(self._pipeline, [piece for pieces in filtered.values() for piece in pieces])
        if objection:
            others = ", like the others given," if len(usable) > 1 else ""
            raise EmgbioError(f"{fitted[min(usable)].source}{others} {objection}.")
        for number, pieces in filtered.items():
            objections = [why_no_gesture(self._pipeline, [piece]) for piece in pieces]
            usable[number] = [piece for piece, bad in zip(usable[number], objections, strict=True) if not bad]
            first = next(filter(None, objections), None)
            if not usable[number]:
                del usable[number]
                refusals.append(RefusedError(f"{fitted[number].source} {first}."))
            elif first:
                left_out = len(pieces) - len(usable[number])
                log.warning("%s: %d piece(s) are left out; the first %s.", fitted[number].source, left_out, first)
        return self._described(fitted, usable, refusals)

    def for_attempt(self, recordings: Recordings, needs_all: bool = False) -> Pieces:
        """Describe the recordings of an attempt. Only one with a faulty sensor is left out, unless it `needs_all`."""
        fitted = self._fitted(recordings)
        usable, refusals = self._screened(fitted, FaultySensorError)
        if needs_all and refusals:
            raise refusals[0]
        return self._described(fitted, usable, refusals)

    def _fitted(self, recordings: Recordings) -> list[Recording]:
        given = [recordings] if isinstance(recordings, Recording | np.ndarray | str | Path) else list(recordings)
        if not given:
            raise EmgbioError("There is no recording. Give one or more.")
        fitted = [fit_recording(self._pipeline, each) for each in given]
        if len(given) == 1:
            return fitted
        # Arrays have no names, and a message has to say which one it means.
        return [
            each if isinstance(original, Recording) else replace(each, source=f"{each.source} {number}")
            for number, (original, each) in enumerate(zip(given, fitted, strict=True), 1)
        ]

    def _filtered(self, piece: np.ndarray) -> np.ndarray:
        return self._pipeline.preprocess.stream().push(piece, last=True)

    def _screened(
        self, fitted: list[Recording], tolerated: type[RefusedError]
    ) -> tuple[dict[int, list[np.ndarray]], list[RefusedError]]:
        """Return the pieces of each recording that passes, by its position, and the `tolerated` refusals."""
        usable = {}
        refusals = []
        notes: dict[str, list[str]] = defaultdict(list)
        for number, recording in enumerate(fitted):
            notes[recording.source] += recording.notes
            try:
                usable[number] = self._screen.pieces(recording, notes[recording.source])
            except tolerated as refusal:
                refusals.append(refusal)
                continue
            for warning in recording.warnings:
                log.warning("%s: %s", recording.source, warning)
        for line in summarise(notes):
            log.info("%s", line)
        return usable, refusals

    def _described(
        self, fitted: list[Recording], usable: dict[int, list[np.ndarray]], refusals: list[RefusedError]
    ) -> Pieces:
        _require_most(fitted, refusals)
        signals = [piece for pieces in usable.values() for piece in pieces]
        self._screen.together(signals, fitted[min(usable)].source)
        described = self._describer.of_signals(signals)
        if not (np.isfinite(described.embeddings).all() and np.isfinite(described.patterns).all()):
            raise EmgbioError("A recording's size is far beyond the model's. Check its unit.")
        for refusal in refusals:
            log.warning("%s It is left out.", refusal)
        owner = np.repeat(list(usable), [len(pieces) for pieces in usable.values()])
        return Pieces(described, owner, [each.source for each in fitted])


def _require_most(fitted: list[Recording], refusals: list[RefusedError]) -> None:
    """Raise if over half of the recordings are refused, since the others then probably have the fault too."""
    if 2 * len(refusals) > len(fitted):
        count = f" Of the {len(fitted)} recordings, {len(refusals)} are refused." if len(fitted) > 1 else ""
        raise EmgbioError(f"{refusals[0]}{count}")
