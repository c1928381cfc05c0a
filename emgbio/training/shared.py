"""Arrays with a channel and a feature axis, cached on disk so that jobs share them.

An entry serves every job that asks for a subset of its channels and features, which is what makes
leaving out a sensor cheap. The least recently used entries go when the cache outgrows its limit.
"""

import contextlib
import functools
import json
import logging
import os
from collections.abc import Callable, Sequence
from pathlib import Path

import h5py
import numpy as np

from emgbio.errors import EmgbioError
from emgbio.hdf5 import writing_hdf5
from emgbio.storage import cache_home, fingerprint

FORMAT = 1
DEFAULT_LIMIT_GB = "8"
log = logging.getLogger(__name__)


def shared_array(
    stem: str | None, channels: Sequence[str], features: Sequence[str], compute: Callable[[], np.ndarray]
) -> np.ndarray:
    """The (row, channel, feature, ...) array that `compute` gives, from the cache if it has a `stem`."""
    if stem is None:
        return compute()
    home = cache_home() / "transformed"
    for path in sorted(home.glob(f"{stem}-*.h5")):
        if (found := _read(path, channels, features)) is not None:
            return found
    array = compute()
    if array.nbytes <= (limit := _limit_bytes()):
        try:
            _write(home / f"{stem}-{fingerprint([channels, features])[:8]}.h5", array, channels, features)
            _evict(home, limit)
        except OSError as error:
            _warn_once(home, getattr(error.__cause__ or error, "strerror", ""))
    return array


@functools.cache
def _warn_once(home: Path, reason: str) -> None:
    log.warning("Could not write to the cache in %s (%s); going on without it.", home, reason)


def _limit_bytes() -> float:
    try:
        return float(os.environ.get("EMGBIO_CACHE_GB", DEFAULT_LIMIT_GB)) * (1 << 30)
    except ValueError:
        raise EmgbioError("The environment variable EMGBIO_CACHE_GB must be a number of gigabytes.") from None


def _read(path: Path, channels: Sequence[str], features: Sequence[str]) -> np.ndarray | None:
    try:
        with h5py.File(path, locking=False) as file:
            has_channels, has_features = json.loads(file.attrs["labels"])
            if not (set(channels) <= set(has_channels) and set(features) <= set(has_features)):
                return None
            columns = slice(None) if list(features) == has_features else [has_features.index(f) for f in features]
            rows, _, *rest = file["0"].shape
            array = np.empty((rows, len(channels), len(features), *rest), file["0"].dtype)
            for position, channel in enumerate(channels):
                array[:, position] = file[str(has_channels.index(channel))][()][:, columns]
        os.utime(path)
    except FileNotFoundError:  # evicted by another job
        return None
    except (OSError, KeyError, ValueError, RuntimeError):
        log.warning("The cache file %s is damaged and is being rebuilt.", path)
        path.unlink(missing_ok=True)
        return None
    return array


def _write(path: Path, array: np.ndarray, channels: Sequence[str], features: Sequence[str]) -> None:
    # The newest HDF5 layout checksums its own structure, and Fletcher-32 the data.
    with writing_hdf5(path, libver="latest") as file:
        file.attrs["format"] = FORMAT
        file.attrs["labels"] = json.dumps([list(channels), list(features)])
        for position in range(len(channels)):
            block = array[:, position]
            rows = min(len(block), max(1, (1 << 20) // block[0].nbytes))
            file.create_dataset(str(position), data=block, chunks=(rows, *block.shape[1:]), fletcher32=True)


def _evict(home: Path, limit: float) -> None:
    entries = []
    for path in home.iterdir():
        with contextlib.suppress(FileNotFoundError):
            entries.append((path.stat().st_mtime, path.stat().st_size, path))
    total = 0
    for _, size, path in sorted(entries, reverse=True):
        if (total := total + size) > limit:
            path.unlink(missing_ok=True)
