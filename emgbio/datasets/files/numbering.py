"""Give the trials of all files their final gesture and repetition."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace

from emgbio.datasets.files.cuts import Cut, without_overlap
from emgbio.datasets.files.entries import numbered_from_one, trial_key, twins_error
from emgbio.datasets.files.labelling import Labelling
from emgbio.datasets.files.separators import means_nothing, separators
from emgbio.datasets.labels import distinct
from emgbio.errors import listing

# A run is a later part of a session, not a condition, so repetitions are counted on through the runs.
_COUNTED_THROUGH = "run"


def numbered(cuts: Iterable[Cut], labelling: Labelling, from_columns: Collection[str], notes: list[str]) -> list[Cut]:
    """The cuts with named gestures and a repetition each. `from_columns` are the labels that the recordings gave."""
    by_file = defaultdict(list)
    for cut in cuts:
        by_file[cut.file].append(cut)
    cuts = [cut for of_file in by_file.values() for cut in without_overlap(of_file)]
    labels = {cut.gesture for cut in cuts}
    rest, names = labelling.rest_among(labels), labelling.names_of(labels)
    between = _separating(cuts, rest)
    if "repetition" in from_columns:
        cuts = _without_zero_at_rest(cuts, between)
    cuts = numbered_from_one(cuts, [name for name in ("session", "repetition") if name in from_columns], notes)
    if "repetition" in from_columns:
        _check_twins([cut for cut in cuts if not cut.counted and cut.gesture not in between], notes)
    followers = {cut.gesture for cut in cuts if cut.counted} & between
    for label in distinct(between):
        if label in followers:
            notes.append(f"Gesture {names[label]} lies between the others, and counts to the repetition that follows.")
        if label not in rest and labelling.rest != []:
            notes.append(
                f"Gesture {names[label]} is taken as an ordinary gesture, though it separates the others. If it is "
                f"rest, set dataset.rest={label}; if it only means that nothing is marked, dataset.unmarked={label}."
            )
    named = [replace(cut, gesture=names[cut.gesture]) for cut in cuts]
    follows = [cut.counted and cut.gesture in between for cut in cuts]
    return _count(named, follows, notes)


def _recordings(cuts: list[Cut]) -> list[list[int]]:
    """The positions in `cuts` of each continuous stretch of one person and session."""
    groups = defaultdict(list)
    for index, cut in enumerate(cuts):
        groups[cut.file, cut.sweep, cut.subject, cut.session, *cut.fields.values()].append(index)
    return list(groups.values())


def _separating(cuts: list[Cut], rest: list[str]) -> set[str]:
    by_subject = defaultdict(list)
    for indices in _recordings(cuts):
        by_subject[cuts[indices[0]].subject].append([cuts[index].gesture for index in indices])
    found = separators((sequence for sequences in by_subject.values() for sequence in sequences), rest)
    # One person's few trials can fall into that order by chance, so there the label has to speak for it too.
    for sequences in by_subject.values():
        found |= {label for label in separators(sequences, rest) if label in rest or means_nothing(label)}
    return found


def _without_zero_at_rest(cuts: list[Cut], between: set[str]) -> list[Cut]:
    """Repetition 0 means none if only rest has it."""
    at_zero = {cut.gesture for cut in cuts if cut.repetition in ("0", "-1")}
    if at_zero == {cut.gesture for cut in cuts} or not all(each in between or means_nothing(each) for each in at_zero):
        return cuts
    return [replace(cut, repetition="", counted=True) if cut.repetition in ("0", "-1") else cut for cut in cuts]


def _check_twins(cuts: list[Cut], notes: list[str]) -> None:
    first: dict[tuple[object, ...], Cut] = {}
    twins = [(other, cut) for cut in cuts if (other := first.setdefault(trial_key(cut), cut)) is not cut]
    for one, other in twins:
        if one.file != other.file:
            raise twins_error(one.source, other.source)
    if twins:
        notes.append(
            f"{len(twins)} trial(s) have the same subject, session, gesture and repetition as another, such as "
            f"{twins[0][0].source} and {twins[0][1].source}. If a column tells them apart, name it in "
            "dataset.subject_column, dataset.session_column or dataset.fields."
        )


def _count(cuts: list[Cut], follows: list[bool], notes: list[str]) -> list[Cut]:
    """Number the cuts. One that `follows` takes the number of the next that does not."""
    latest: Counter[tuple[str, ...]] = Counter()
    numbers: dict[int, int] = {}
    unused = []
    for indices in _recordings(cuts):
        leading = [index for index in indices if not follows[index]] or indices
        for index in leading:
            cut = cuts[index]
            conditions = (label for name, label in cut.fields.items() if name != _COUNTED_THROUGH)
            group, given = (cut.subject, cut.session, cut.gesture, *conditions), int(cut.repetition or 0)
            numbers[index] = max(given, latest[group] + 1) if cut.counted else given
            latest[group] = max(latest[group], numbers[index])
        # What ends a recording precedes nothing, and belongs to a repetition only if the whole recording does.
        following = numbers[leading[0]] if len({numbers[index] for index in leading}) == 1 else None
        for index in reversed(indices):
            if (following := numbers.get(index, following)) is None:
                unused.append(cuts[index])
            else:
                numbers[index] = following
    if unused:
        notes.append(
            f"Left out {len(unused)} stretch(es) of gesture {listing(distinct(cut.gesture for cut in unused))} at the "
            f"end of a recording, where no repetition follows, such as {unused[0].source}."
        )
    return [replace(cut, repetition=str(numbers[index])) for index, cut in enumerate(cuts) if index in numbers]
