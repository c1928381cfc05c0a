"""What a dataset has to provide, and the loading that all datasets share."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from tqdm.auto import tqdm

from emgbio import fingerprints
from emgbio.component import Component
from emgbio.datasets.cache import Rows, cached_rows, content_digest
from emgbio.datasets.duplicates import without_duplicates
from emgbio.datasets.labels import Selection
from emgbio.datasets.trials import DatasetInfo, Trial, Trials, describe
from emgbio.errors import EmgbioError

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Part:
    """Files that are imported and cached together, usually one subject's.

    `key` is any JSON value that, beside the files' bytes and the dataset's settings, decides what is read.
    A part without files is read on every run and kept in memory.
    """

    name: str = "all"
    files: tuple[Path, ...] = ()
    key: Any = None


class Dataset(Component):
    """Subclasses give `info` and `read`, and `parts` if they read files that are worth caching."""

    group = "dataset"
    # Raise this when `read` starts to give other trials for the same files.
    revision: ClassVar[int] = 1
    default_target: ClassVar[str | None] = None  # its `target` setting for a task that needs one

    def info(self) -> DatasetInfo:
        raise NotImplementedError

    def parts(self, subjects: Selection, notes: list[str]) -> list[Part]:
        """The parts that hold `subjects` (None: everybody); more do no harm. Remarks go into `notes`."""
        return [Part()]

    def read(self, part: Part, notes: list[str]) -> Iterator[Trial]:
        """The trials of one part. Whatever is left out or repaired goes into `notes`."""
        raise NotImplementedError

    def load(
        self,
        subjects: Selection = None,
        sessions: Selection = None,
        gestures: Selection = None,
        sensors: Selection = None,
    ) -> Trials:
        """The chosen trials, without duplicates. `Trials.notes` says what was found and left out."""
        subjects = None if subjects == "all" else subjects
        notes: list[str] = []
        parts = self.parts(subjects, notes)
        info = self.info()
        rows: list[tuple[dict[str, Any], Any]] = []
        for part in tqdm(parts, f"Importing {info.name}", unit="part", delay=2, leave=False, disable=None):
            read = partial(self._rows, part, info)
            if part.files:
                found, remarks = cached_rows(self._cache_key(part), read, info)
                rows += found
                notes += remarks
            else:
                rows += read(notes)
        trials = Trials.from_rows(rows, info).noting(*dict.fromkeys(notes))
        return without_duplicates(trials.select(subjects, sessions, gestures, sensors))

    def _rows(self, part: Part, info: DatasetInfo, notes: list[str]) -> Rows:
        return (describe(trial, info) for trial in self.read(part, notes))

    def _cache_key(self, part: Part) -> list[Any]:
        try:
            content = content_digest(part.files)
        except OSError as error:
            raise EmgbioError(f"Cannot read {error.filename}: {error.strerror}. Check that file.") from error
        return fingerprints.of_import(self, self.revision, [part.name, part.key, content])

    def declaration(self) -> dict[str, Any]:
        """Without where the files are, since their content stands for them, and without a target that is unset."""
        settings = {key: value for key, value in self.spec().items() if key not in ("root", "url")}
        return {key: value for key, value in settings.items() if (key, value) != ("target", None)}
