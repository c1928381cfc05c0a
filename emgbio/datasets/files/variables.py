"""Labels from the names of a file's arrays, by a pattern such as "{gesture}_ch{channel}"."""

import re
from collections import defaultdict
from pathlib import Path

from emgbio.datasets.files.entries import CHANNEL
from emgbio.datasets.files.pattern import PathPattern
from emgbio.datasets.labels import natural_key
from emgbio.errors import EmgbioError, listing
from emgbio.formats.arrays.containers import ARRAY_SUFFIXES, open_arrays
from emgbio.formats.guard import guarded


def labelled_variables(path: Path, pattern: str) -> list[tuple[dict[str, str], dict[str, str]]]:
    """The labels of each recording in the file, and its array for each channel: under "", if one holds all."""
    if path.suffix.lower() not in ARRAY_SUFFIXES:
        raise EmgbioError(f"dataset.variable={pattern} labels arrays, but {path} is no MAT, NPZ or HDF5 file.")
    with guarded(path), open_arrays(path, []) as variables:
        names = sorted(variables, key=natural_key)
    checked = re.findall(r"\{(\w+)\}", pattern)  # for slips, before any file was opened
    matches = PathPattern(pattern, checked, "dataset.variable").matches(names, [])
    if not matches:
        raise EmgbioError(f"dataset.variable={pattern} matches none of {listing(names)} in {path}. Correct it.")
    groups: dict[tuple[tuple[str, str], ...], dict[str, str]] = defaultdict(dict)
    for name, labels in matches.items():
        channel = labels.pop(CHANNEL, "")
        if (other := groups[tuple(labels.items())].setdefault(channel, name)) != name:
            raise EmgbioError(
                f"{path}: dataset.variable={pattern} gives {other} and {name} the same labels. Put {{channel}} or "
                "{repetition} where their names differ."
            )
    if len({frozenset(channels) for channels in groups.values()}) > 1:
        fewest, most = (pick(groups.values(), key=len).values() for pick in (min, max))
        raise EmgbioError(
            f"{path}: the arrays differ in their channels, as {listing(fewest)} and {listing(most)} do. Add the "
            "missing ones, or narrow dataset.variable."
        )
    return [(dict(labels), channels) for labels, channels in groups.items()]
