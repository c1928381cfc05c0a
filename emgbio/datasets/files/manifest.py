"""Labels from a table with a row for each file or trial."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

from emgbio.datasets.files.entries import Entry
from emgbio.datasets.files.table import Table, TableOptions, posix
from emgbio.errors import EmgbioError, listing
from emgbio.formats.contents import folded


def read_manifest(
    manifest: Path, files: Mapping[str, Path], options: TableOptions, notes: list[str], complete: bool = True
) -> list[Entry]:
    """An entry for each row. Files are looked up among `files`, and then beside the manifest.

    Where `files` are not the `complete` dataset, the rows of other files are passed over.
    """
    table = Table(manifest, options, notes)
    if "file" not in table.columns:
        raise EmgbioError(f"{manifest} has no column named file. Add one, with each path below dataset.root.")
    by_folded = defaultdict(list)
    for name in files:
        by_folded[folded(name)].append(name)
    by_path = {path.absolute(): name for name, path in files.items()}
    entries: list[Entry] = []
    first: dict[str, Entry] = {}
    for line, cells in table.records:
        name = posix(cells["file"])
        found = [name] if name in files else by_folded.get(folded(name), [])
        found = found or list(filter(None, [by_path.get((manifest.parent / name).absolute())]))
        if not (found or complete):
            continue
        if len(found) != 1:
            raise EmgbioError(
                f"{manifest}, line {line}: there is no file {cells['file']!r} below dataset.root. Paths "
                f"there look like {listing(files, 3)}. Correct the row, or the root."
            )
        entries.append(entry := table.labelled(Entry(files[found[0]], found[0]), (line, cells)))
        if entry.sample_rate and (other := first.setdefault(entry.name, entry)).sample_rate != entry.sample_rate:
            raise EmgbioError(
                f"{entry.name} has {other.sample_rate:g} Hz in {other.origin}, but {entry.sample_rate:g} Hz in line "
                f"{line}. Give a file one rate."
            )
    return entries
