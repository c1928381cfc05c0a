"""Writes HDF5 files whole or not at all. The library itself crashes the process when a write fails."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py

from emgbio.storage import atomic_path


class _Shield(io.FileIO):
    """Keeps the first failure to itself, so that the library can close the file in peace."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return 0


@contextmanager
def writing_hdf5(path: Path, **options: Any) -> Iterator[h5py.File]:
    """A new file that replaces `path` at the end of the block."""
    with atomic_path(path) as partial, _Shield(partial, "r+") as shield:
        try:
            with h5py.File(shield, "w", **options) as file:
                yield file
        finally:
            if shield.failure:
                raise shield.failure
