"""Finds the file that goes with each recording, by a name such as "{stem}_events.tsv"."""

import re
from pathlib import Path

from emgbio.datasets.files.entries import Entry
from emgbio.errors import EmgbioError, suggestion


def pair_up(entries: list[Entry], template: str, root: Path, key: str, what: str) -> list[tuple[Entry, Path]]:
    """Each recording with its second file, which lies beside it or below `root`.

    `template` may hold labels and {stem} in braces. A second file that was itself taken for a recording is none.
    """
    names = [_filled(template, entry, key) for entry in entries]
    found = [_find(name, entry, root) for name, entry in zip(names, entries, strict=True)]
    second = {path.absolute() for path in found if path}
    pairs = []
    for entry, name, path in zip(entries, names, found, strict=True):
        if entry.path.absolute() in second:
            continue
        if path is None:
            raise EmgbioError(
                f"{entry.name} has no {what}: {name} is neither beside it nor in dataset.root. Add it, or "
                f"correct {key}."
            )
        pairs.append((entry, path))
    if not pairs:
        raise EmgbioError(f"{key}={template} names the recordings themselves. It must name a second file.")
    return pairs


def _filled(template: str, entry: Entry, key: str) -> str:
    values = {name: label for name, label in entry.labels.items() if label} | {"stem": entry.path.stem}
    for name in re.findall(r"\{(\w+)\}", template):
        if name not in values:
            raise EmgbioError(f"{key} has {{{name}}}, which nothing gives for {entry.name}. {suggestion(name, values)}")
    return re.sub(r"\{(\w+)\}", lambda field: values[field[1]], template)


def _find(name: str, entry: Entry, root: Path) -> Path | None:
    paths = (folder / Path(name).expanduser() for folder in (entry.path.parent, root, Path()))
    return next((path for path in paths if path.is_file()), None)
