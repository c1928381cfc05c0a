"""Which files belong to a dataset, and their labels."""

from pathlib import Path

from emgbio.datasets.files.entries import Entry
from emgbio.datasets.files.folder import list_files, open_root, with_companions, without_wrapper
from emgbio.datasets.files.manifest import read_events, read_manifest
from emgbio.datasets.files.pattern import PathPattern
from emgbio.errors import EmgbioError, listing

_EXAMPLE = """'dataset.pattern="{subject}/{gesture}_{repetition}.csv"'"""


def find_entries(
    root: Path | None,
    pattern: str | None,
    manifest: Path | None,
    events: str | None,
    encoding: str | None,
    notes: list[str],
) -> list[Entry]:
    """The labelled files or spans below `root`. Files that nothing labels are named in `notes`."""
    if pattern and manifest:
        raise EmgbioError("dataset.pattern and dataset.manifest both say which files to read. Give one of them.")
    if events and not (pattern or manifest):
        manifest, events = Path(events), None  # an event list that names its files is a manifest
    if root is None and manifest is None:
        raise EmgbioError("dataset=files needs dataset.root, the folder or archive that holds your recordings.")
    folder = open_root((root or (manifest or Path()).parent).expanduser())
    files = list_files(folder)
    if not files:
        raise EmgbioError(f"dataset.root={root or folder} holds no files. Check the path.")
    inside = without_wrapper(files) if root and root.expanduser().is_file() else files
    tables: set[Path] = set()
    if pattern:
        matcher = PathPattern(pattern)
        if not (entries := matcher.entries(inside, notes) or matcher.entries(files, notes)):
            raise EmgbioError(
                f"dataset.pattern={pattern} matches none of the {len(files)} files in {root}, such as "
                f"{listing(inside, 3)}. It must cover the whole path below dataset.root; **/ stands for any "
                "folders."
            )
    elif manifest:
        tables.add(table := _locate(manifest, files | inside))
        entries = read_manifest(table, inside, encoding, notes)
    else:
        raise EmgbioError(
            f"dataset=files needs labels for files such as {listing(inside, 3)}. Give a path pattern, as in "
            f"{_EXAMPLE}, or a table with dataset.manifest."
        )
    recordings = {part for entry in entries for part in with_companions(entry.path)}
    if events:
        top = next(path.parents[name.count("/")] for name, path in inside.items())
        entries, lists = read_events(events, entries, top, encoding, notes)
        tables |= lists
    tables = {table.resolve() for table in tables}
    others = [name for name, path in inside.items() if path not in recordings and path.resolve() not in tables]
    if others:
        reason = "do not match dataset.pattern" if pattern else "are not in the manifest"
        notes.append(f"{len(others)} file(s) {reason} and are left out: {listing(others)}.")
    return entries


def _locate(manifest: Path, files: dict[str, Path]) -> Path:
    found = files.get(manifest.as_posix(), manifest.expanduser())
    if not found.is_file():
        raise EmgbioError(f"dataset.manifest={manifest} is neither in dataset.root nor a file here. Check the path.")
    return found
