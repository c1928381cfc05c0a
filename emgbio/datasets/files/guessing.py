"""Guesses a path pattern from the names of files."""

import re
from collections.abc import Collection, Sequence
from itertools import pairwise

from emgbio.datasets.files.slots import Slot, line_up

# The word that comes before a label's value, as in subject3 or R_2.
_MARKERS = {
    "subject": r"s|p|u|id|sub|subj|subject|participant|person|user|patient|volunteer",
    "session": r"d|ses|sess|session|day|visit|week",
    "gesture": r"g|c|m|gest|gesture|classe?|mov|move|movement|motion|label|grasp|pose|task",
    "repetition": r"r|t|rep|repetition|trial|take|run",
    "channel": r"ch|chan|channel|electrode|sensor",
    "position": r"pos|position",
}
_FURTHER = r"intensity|force|load|speed|angle|posture|side|arm|hand|level|exercise|condition"
# Words that are a label's value.
_VALUES = {
    "gesture": r"rest|relax|neutral|fist|open|close|pinch|point|grip|grasp|flex|exten|pronat|supinat|wave|thumb|wrist",
    "session": r"^(train|test|valid|pre$|post$|before|after|morning|evening)",
}


def guess_pattern(paths: Sequence[str], given: Collection[str] = ()) -> str:
    """For paths with the same number of folders. The labels that are `given` otherwise get no field."""
    slots = _joined(line_up(paths))
    varying = [slot for slot in slots if slot.varies and not slot.is_punctuation]
    originals = {slot: next(other for other in varying if other.values == slot.values) for slot in varying}
    fields = _fields([slot for slot in varying if originals[slot] is slot], given)
    pieces = [
        "{" + fields[originals[slot]] + "}" if originals.get(slot) in fields else "*" if slot.varies else slot.values[0]
        for slot in slots
    ]
    return re.sub(r"\*+", "*", "".join(pieces))


def _joined(slots: list[Slot]) -> list[Slot]:
    """Varying neighbours, as in Male3, are one label; but the number in fist3.csv is the repetition."""
    joined = slots[:1]
    for slot in slots[1:]:
        last = joined[-1]
        if last.varies and slot.varies and not (slot.numeric and slot.height == 0):
            last.values = [first + second for first, second in zip(last.values, slot.values, strict=True)]
        else:
            joined.append(slot)
    for last, slot in pairwise(joined):
        slot.after = "repetition" if last.varies and slot.varies else slot.after
    return joined


def _fields(slots: list[Slot], given: Collection[str]) -> dict[Slot, str]:
    fields: dict[Slot, str] = {}
    passed_over = []
    for slot in sorted(slots, key=lambda slot: slot.is_date):  # a session's number is better than its date
        name = "session" if slot.is_date else _evident(slot)
        if name in given or (slot.is_date and name in fields.values()):
            passed_over.append(slot)
        elif name and name not in fields.values():
            fields[slot] = name
    unknown = [slot for slot in slots if slot not in fields and slot not in passed_over]
    free = [name for name in ("subject", "session", "gesture", "repetition") if name not in {*given, *fields.values()}]

    def assign(slot: Slot, name: str) -> None:
        fields[slot] = name
        unknown.remove(slot)
        free.remove(name)

    # Paths usually run from the person to the repetition.
    if "repetition" in free and unknown and unknown[-1].numeric and unknown[-1].height == 0:
        heights = [slot.height for slot in unknown[:-1]]
        # Two numbers in the name of one folder, as in 12-3, are more often a person and a day.
        gesture_left = bool(heights) and (heights[-1] == 0 or heights.count(heights[-1]) == 1)
        if "gesture" in fields.values() or ("gesture" in free and gesture_left):
            assign(unknown[-1], "repetition")
    if "gesture" in free and unknown and (len(unknown) > 1 or "subject" not in free or unknown[-1].height == 0):
        assign(unknown[-1], "gesture")
    for name in ("subject", "session"):
        if name in free and unknown:
            in_folders = [slot for slot in unknown if slot.height] or unknown[:1]
            assign(max(in_folders, key=lambda slot: len(set(slot.values))), name)
    # What still tells two files apart must not be lost, or they would claim the same repetition.
    if unknown and "repetition" in fields.values():
        fields |= {slot: f"condition{number or ''}" for number, slot in enumerate(unknown)}
    return fields


def _evident(slot: Slot) -> str | None:
    """The label that the word before a slot names, or that its values show."""
    values = {value.casefold() for value in slot.values}
    if slot.numeric or len(slot.after) > 2:
        if re.fullmatch(_FURTHER, slot.after):
            return slot.after
        if marked := [name for name, words in _MARKERS.items() if re.fullmatch(words, slot.after)]:
            return marked[0]
    shown = (
        name for name, words in _VALUES.items() if sum(bool(re.search(words, v)) for v in values) > len(values) / 3
    )
    return next(shown, None)
