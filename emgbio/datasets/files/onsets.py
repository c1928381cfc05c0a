"""Trials of which only the onset is marked."""

from emgbio.datasets.files.cuts import Cutting
from emgbio.datasets.files.labelling import Labelling
from emgbio.errors import EmgbioError

PULSE_S = 0.1  # a mark that lasts no longer is a trigger pulse, not a contraction


def end_of_trial(
    start: float, following: float | None, last: float, place: str, labelling: Labelling, cutting: Cutting
) -> float | None:
    """Where a trial of `trial_ms` ends, at the `following` onset or the `last` sample at the latest.

    None if the recording ends before half of it.
    """
    if not labelling.trial_ms:
        raise EmgbioError(
            f"{place}: the event marks an onset, and has no length. Give the length of a trial in milliseconds, as "
            "in dataset.trial_ms=1500; or, if it starts no trial, name it in dataset.unmarked."
        )
    cutting.used_trial_ms = True
    length = round(labelling.trial_ms * cutting.rate / 1000)
    if length < 8:
        raise EmgbioError(
            f"dataset.trial_ms={labelling.trial_ms:g} is {length} sample(s) at {cutting.rate:g} Hz. "
            "Give it in milliseconds, as in dataset.trial_ms=1500."
        )
    if following is not None and following - start < length / 2:
        raise EmgbioError(
            f"{place}: the next onset follows after {1000 * (following - start) / cutting.rate:g} ms, but "
            f"dataset.trial_ms is {labelling.trial_ms:g}. Shorten that, or name the markers that start no trial in "
            "dataset.unmarked."
        )
    if last - start < length / 2:
        cutting.notes.append("Left out the last onset, since the recording ends before half of dataset.trial_ms.")
        return None
    stop = min(start + length, last if following is None else min(following, last))
    if stop < start + length - 1:
        reason = "the recording ends" if stop == last else "the next one begins"
        cutting.notes.append(f"Trials are shorter than dataset.trial_ms where {reason}.")
    return stop
