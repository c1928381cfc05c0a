"""Checks the settings that name gestures against those that the files have."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from emgbio.datasets.files.cuts import Cut
from emgbio.datasets.files.labelling import Labelling, found_among
from emgbio.datasets.files.separators import means_nothing
from emgbio.datasets.labels import choose, distinct
from emgbio.errors import listing


def named_by_files(cuts: list[Cut], of_files: Mapping[str, str], notes: list[str]) -> list[Cut]:
    """Where a column only says when the gesture is made, the file's own label says which it is."""
    active = {cut.gesture for cut in cuts if not means_nothing(cut.gesture)}
    if len(active) != 1 or len({of_files[cut.file] for cut in cuts if cut.gesture in active} - {""}) < 2:
        return cuts
    notes.append(f"Every file marks its trials as {listing(active)}, so the gesture is that of the file.")
    return [replace(cut, gesture=of_files[cut.file] or cut.gesture) if cut.gesture in active else cut for cut in cuts]


def check_names(labelling: Labelling, labels: Collection[str], notes: list[str]) -> None:
    """Refuse a setting that names what is not among `labels`, since that is most likely a slip."""
    present = distinct(labels)
    if labelling.unmarked:
        choose(labelling.unmarked, present, "dataset.unmarked")
    if labelling.rest:
        choose(labelling.rest, distinct([*present, *labelling.names_of(present).values()]), "dataset.rest")
    # The names may be a whole study's, of which only some subjects are read.
    if idle := [key for key in labelling.gesture_names if not found_among(key, present)]:
        if len(idle) == len(labelling.gesture_names):
            choose(idle, present, "dataset.gesture_names")
        notes.append(f"dataset.gesture_names names {listing(idle)}, which the data does not have.")


def rest_gestures(labelling: Labelling, labels: Collection[str], notes: list[str]) -> tuple[str, ...]:
    """The names of those that are rest."""
    names = labelling.names_of(labels)
    rest = tuple(distinct(names[label] for label in labelling.rest_among(labels)))
    if rest and labelling.rest is None:
        notes.append(f"The gesture {listing(rest)} is taken as rest. dataset.rest=[] makes it an ordinary one.")
    return rest
