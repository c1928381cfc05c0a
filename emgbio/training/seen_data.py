"""Records which signal a network was trained on, and refuses a fine-tuning that would test on any of it."""

import numpy as np

from emgbio.datasets.trials import Trials, signal_digest
from emgbio.pipeline.about import About
from emgbio.pipeline.file import load_pipeline
from emgbio.pipeline.starting import start_file
from emgbio.pipeline.trainer import Trainer
from emgbio.protocols.folds import Fold, LeakageError
from emgbio.training import snippets

KEPT_DIGITS = 10
DIGEST_DIGITS = 24
UNKNOWN_DATA = "The run in trainer.start_from does not say what it was trained on. It may know test trials."
ONLY_WHOLE_TRIALS = (
    "The run in trainer.start_from, or one that it started from, is of an earlier release, which recorded too little "
    "of its training data. If it cut these recordings into other trials, it may know test samples. Train it again to "
    "have that checked."
)


def record_seen_data(about: About, sides: list[Trials], start: About | None) -> None:
    """Note in `about` the trials of `sides`, and all that the network it was fine-tuned from had seen."""
    marks: set[str] = set()
    hashes = [snippets.kept_hashes(trials) for trials in sides]
    for trials in sides:
        marks.update(_trial_marks(trials))
    if start is not None:
        marks.update(start.get("trained_on", []))
        hashes.append(_stored_hashes(start))
    about["trained_on"] = sorted(marks)
    about["trained_samples"] = {
        "hashes": snippets.to_text(np.unique(np.concatenate(hashes))),
        "complete": start is None or _has_all_hashes(start),
    }


def check_start(trainer: Trainer, trials: Trials, folds: list[Fold]) -> list[str]:
    """Refuse a start that was trained on samples of a test trial, or on a person who is tested as new.

    Returns the caveats about what could not be checked.
    """
    if not trainer.start_from:
        return []
    people = trials.column("subject")
    caveats = []
    for fold in folds:
        about = load_pipeline(start_file(trainer.start_from, fold.name)).about
        if "trained_on" not in about:
            caveats.append(UNKNOWN_DATA)
        elif not _has_all_hashes(about):
            caveats.append(ONLY_WHOLE_TRIALS)
        if about.get("optimistic"):
            caveats.append("Optimistic: the run in trainer.start_from made choices on its test trials.")
        newcomers = set(people[fold.test]) - set(people[fold.train])
        untested_of_newcomers = np.setdiff1d(np.flatnonzero(np.isin(people, list(newcomers))), fold.test)
        for what, rows in (("trials", fold.test), ("people", untested_of_newcomers)):
            example = _first_seen(trials.take(rows), about)
            if example is not None:
                raise LeakageError(
                    f"The run in trainer.start_from was trained on {what} that {fold.name} tests on: it has seen "
                    f"samples of {example}. Leave those out with dataset.subjects or dataset.sessions, or start from "
                    "another run."
                )
    return list(dict.fromkeys(caveats))


def _first_seen(trials: Trials, about: About) -> str | None:
    """Return the source of the first trial of which the network has seen any part, or None."""
    marks = set(about.get("trained_on", []))
    cut_or_whole = {mark[:KEPT_DIGITS] for mark in marks}
    hashes = _stored_hashes(about)
    # Without hashes, a longer trial from the same onset can still be told by the digest of its beginning.
    usual_samples = None if _has_all_hashes(about) else about.get("validity", {}).get("trial_samples")
    for row, mark in enumerate(_trial_marks(trials)):
        # A block was seen if it or its whole trial was, and a whole trial if any of its blocks was.
        by_name = mark in marks or mark[:KEPT_DIGITS] in marks or mark in cut_or_whole
        by_beginning = usual_samples and _mark_of_beginning(trials, row, usual_samples) in cut_or_whole
        if by_name or by_beginning or snippets.shares_samples(trials, row, hashes):
            return trials.table["source"].iat[row]
    return None


def _trial_marks(trials: Trials) -> list[str]:
    """Name each trial by the start of its digest, followed for a block of a trial by that block's number."""
    return [digest[:KEPT_DIGITS] + digest[DIGEST_DIGITS:] for digest in trials.origins()]


def _mark_of_beginning(trials: Trials, row: int, samples: int) -> str:
    """Return the mark that a trial would have if it ended after so many samples."""
    signal = snippets.with_all_sensors(trials).signal(row)
    return signal_digest(np.ascontiguousarray(signal[:, :samples]))[:KEPT_DIGITS]


def _stored_hashes(about: About) -> np.ndarray:
    return snippets.from_text(about.get("trained_samples", {}).get("hashes", ""))


def _has_all_hashes(about: About) -> bool:
    return about.get("trained_samples", {}).get("complete", False)
