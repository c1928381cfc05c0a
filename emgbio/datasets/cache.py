"""Imported trials in HDF5, one file per part of a dataset, keyed by the content of its sources."""

import hashlib
import json
import logging
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from filelock import FileLock

from emgbio.datasets.faults import REVISION, Fault
from emgbio.datasets.trials import DatasetInfo, StoredSignal, examine
from emgbio.errors import EmgbioError
from emgbio.hdf5 import writing_hdf5
from emgbio.storage import cache_home, fingerprint, read_json, write_json, write_text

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
    digest = fingerprint(digests)
    with suppress(OSError):  # it only saves time
        write_text(memo, digest)
    return digest


def cached_rows(
    key: Any, read: Callable[[list[str]], Rows], info: DatasetInfo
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
        signals = [StoredSignal(path, offset, tuple(shape)) for _, offset, shape in index["trials"]]
        faults = _faults(path, signals, info)
    rows = [row | {"faults": found} for (row, _, _), found in zip(index["trials"], faults, strict=True)]
    return list(zip(rows, signals, strict=True)), index["notes"]


def _faults(path: Path, signals: list[StoredSignal], info: DatasetInfo) -> list[tuple[Fault, ...]]:
    """Found once and kept beside the signals, so that better checks need no new import."""
    memo, key = path.with_suffix(".faults"), [REVISION, content_digest([path]), info.sample_rate]
    with suppress(EmgbioError, KeyError, TypeError, ValueError):  # missing or damaged, and so made again
        if (stored := read_json(memo, FORMAT))["key"] == key:
            return [tuple(Fault(kind, tuple(channels)) for kind, channels in found) for found in stored["faults"]]
    faults = [examine(signal.read(), info) for signal in signals]
    with suppress(OSError):
        write_json(memo, {"format": FORMAT, "key": key, "faults": faults})
    return faults


def _write(path: Path, read: Callable[[list[str]], Rows]) -> None:
    for abandoned in path.parent.glob(f".{path.name}.*.partial"):
        abandoned.unlink()
    notes: list[str] = []
    entries = []
    with writing_hdf5(path) as file:
        file.attrs["format"] = FORMAT
        for number, (row, signal) in enumerate(read(notes)):
            block = file.create_dataset(f"signals/{number}", data=signal)
            entries.append((row, block.id.get_offset(), signal.shape))
        file["index"] = json.dumps({"trials": entries, "notes": notes})
