"""Imported trials in HDF5, one file per part of a dataset, keyed by the content of its sources."""

import hashlib
import json
import logging
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from filelock import FileLock

from emgbio.datasets.trials import StoredSignal
from emgbio.storage import atomic_path, cache_home, fingerprint, write_text

FORMAT = 1
log = logging.getLogger(__name__)

Rows = Iterable[tuple[dict[str, Any], np.ndarray]]


def content_digest(files: Sequence[Path]) -> str:
    """A hash of the files' bytes. They are read again only when the file system says that one has changed."""
    stamps = [(str(path), (s := path.stat()).st_size, s.st_mtime_ns, s.st_ctime_ns, s.st_ino) for path in files]
    memo = cache_home() / "digests" / fingerprint(stamps)
    if memo.is_file() and len(known := memo.read_text(errors="replace")) == 24:
        return known
    digests = []
    for path in files:
        with path.open("rb") as file:
            digests.append(hashlib.file_digest(file, "sha256").hexdigest())
    write_text(memo, digest := fingerprint(digests))
    return digest


def cached_rows(
    key: Any, read: Callable[[list[str]], Rows]
) -> tuple[list[tuple[dict[str, Any], StoredSignal]], list[str]]:
    """The rows and notes stored under `key`. `read(notes)` makes them if they are missing or damaged."""
    path = cache_home() / "trials" / f"{fingerprint([FORMAT, key])}.h5"
    seal = path.with_suffix(".sum")
    path.parent.mkdir(exist_ok=True)
    with FileLock(path.with_suffix(".lock")):
        stored = path.is_file() and seal.is_file()
        if not (stored and seal.read_text(errors="replace") == content_digest([path])):
            if stored:
                log.warning("The cache file %s is damaged and is being rebuilt.", path)
            _write(path, read)
            write_text(seal, content_digest([path]))
        with h5py.File(path, locking=False) as file:
            index = json.loads(file["index"][()])
    rows = [(row, StoredSignal(path, offset, tuple(shape))) for row, offset, shape in index["trials"]]
    return rows, index["notes"]


def _write(path: Path, read: Callable[[list[str]], Rows]) -> None:
    for abandoned in path.parent.glob(f".{path.name}.*.partial"):
        abandoned.unlink()
    notes: list[str] = []
    entries = []
    with atomic_path(path) as partial, h5py.File(partial, "w", locking=False) as file:
        file.attrs["format"] = FORMAT
        for number, (row, signal) in enumerate(read(notes)):
            block = file.create_dataset(f"signals/{number}", data=signal)
            entries.append((row, block.id.get_offset(), signal.shape))
        file["index"] = json.dumps({"trials": entries, "notes": notes})
