"""The base of published datasets: finds their files by name, and downloads what is missing."""

import logging
import os
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import pairwise
from pathlib import Path
from typing import ClassVar

import numpy as np

from emgbio.datasets.base import Dataset, Part
from emgbio.datasets.download import Download, DownloadError, fetch
from emgbio.datasets.labels import Selection, as_labels, choose, distinct
from emgbio.errors import EmgbioError, listing
from emgbio.formats import ReadOptions, read_recording
from emgbio.storage import data_home, read_json, write_json

log = logging.getLogger(__name__)


class Published(Dataset):
    """A dataset in its publisher's layout, anywhere below `root`. `url` names a mirror of one's own."""

    layout: ClassVar[str]  # an example path, for messages
    pattern: ClassVar[str]  # matches the end of a file's path
    people: ClassVar[int]
    first_subject: ClassVar[int] = 1
    homepage: ClassVar[str]
    urls: ClassVar[tuple[str, ...]] = ()  # with {subject} where each person has an archive

    def __init__(self, root: Path | None = None, url: str | None = None) -> None:
        super().__init__()
        self.root = root.expanduser() if root else data_home() / self.name
        self._mirrors = (url,) if url else self.urls
        self._root_was_given = root is not None

    def fields(self, path: Path) -> re.Match[str]:
        """The fields of `pattern` in the path of a file that `parts` found."""
        match = self._match(path)
        assert match is not None
        return match

    def place(self, path: Path) -> str:
        return self.fields(path).group().lstrip("/")

    def preferred(self, files: list[Path]) -> list[Path]:
        """Of the files that match, those to read, for publishers who ship the same data in several forms."""
        return files

    def owners(self, files: list[Path]) -> list[str]:
        """The subject of each file."""
        return [str(int(self.fields(path)["subject"])) for path in files]

    def downloads(self, subjects: list[str]) -> list[Download]:
        if "{subject}" not in self._mirrors[0]:
            return [Download(self._mirrors, self.name)]
        return [
            Download(tuple(url.format(subject=subject) for url in self._mirrors), f"download_{subject}")
            for subject in subjects
        ]

    def parts(self, subjects: Selection, notes: list[str]) -> list[Part]:
        found = self._complete(as_labels(subjects))
        if len(found) < self.people:
            notes.append(f"Found {len(found)} of the {self.people} subjects: {listing(distinct(found), 40)}.")
        wanted = distinct(found) if subjects is None else choose(subjects, distinct(found), "dataset.subjects")
        return [Part(subject, files := found[subject], [*map(self.place, files)]) for subject in wanted]

    def _match(self, path: Path) -> re.Match[str] | None:
        return re.search(f"/{self.pattern}$", path.absolute().as_posix())

    def _scan(self) -> dict[str, tuple[Path, ...]]:
        files: dict[str, Path] = {}
        for folder, subfolders, names in os.walk(self.root, followlinks=True):
            subfolders[:] = sorted(name for name in subfolders if not name.startswith((".", "__MACOSX")))
            for path in (Path(folder, name) for name in sorted(names)):
                if (match := self._match(path)) and files.setdefault(match.group(), path) != path:
                    log.warning("Ignoring %s, which has the same name as %s.", path, files[match.group()])
        by_subject = defaultdict(list)
        chosen = self.preferred(list(files.values()))
        for path, subject in zip(chosen, self.owners(chosen), strict=True):
            by_subject[subject].append(path)
        return {subject: tuple(paths) for subject, paths in by_subject.items()}

    def _complete(self, wanted: list[str]) -> dict[str, tuple[Path, ...]]:
        """The files of each subject, after fetching those who were asked for or whose download broke off."""
        if self._root_was_given and not self.root.is_dir():
            hint = " To download into it, create it first." if self._mirrors else ""
            raise EmgbioError(f"dataset.root={self.root} is not a folder. {self._advice()}{hint}")
        found = self._scan()
        everybody = [str(self.first_subject + number) for number in range(self.people)]
        pending_file = self.root / ".downloads" / "pending.json"
        pending = read_json(pending_file, 1)["subjects"] if pending_file.exists() else []
        missing = [subject for subject in wanted or (() if found else everybody) if subject not in found]
        missing = [subject for subject in distinct([*missing, *pending]) if subject in (wanted or everybody)]
        missing = [subject for subject in missing if subject in everybody]
        if not self._mirrors or not missing or (found and not self._per_subject()):
            if not found:
                raise EmgbioError(f"No files of {self.name} are in {self.root}. {self._advice()}")
            return found
        try:
            write_json(pending_file, {"format": 1, "subjects": distinct([*pending, *missing])})
            for download in self.downloads(missing):
                fetch(download, self.root)
        except (DownloadError, OSError) as error:
            if not any(self.root.glob("download*")):  # nothing to resume, so a copy by hand is taken as it is
                pending_file.unlink(missing_ok=True)
            which = f"subjects {listing(missing)} of " if found else ""
            raise EmgbioError(
                f"Could not download {which}{self.name} ({error}). Run again to resume, "
                f"or get the files by hand. {self._advice()}"
            ) from error
        write_json(pending_file, {"format": 1, "subjects": [each for each in pending if each not in missing]})
        if not (found := self._scan()):
            raise EmgbioError(f"The download holds no files of {self.name}. {self._advice()}")
        return found

    def _per_subject(self) -> bool:
        return len(self.downloads(["1", "2"])) > 1

    def _advice(self) -> str:
        return f"Unpack the data from {self.homepage} so that there is a file like {self.root / self.layout}."


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever a parser raises on a broken file into one message."""
    try:
        yield
    except EmgbioError:
        raise
    except Exception as error:
        raise EmgbioError(
            f"{path} is damaged or not in the published layout ({type(error).__name__}: {error}). "
            "Replace it with a fresh copy, or remove it."
        ) from error


def read_numbers(path: Path, columns: int, notes: list[str]) -> np.ndarray:
    """A table of so many `columns` of numbers as (columns, rows), however an editor or a spreadsheet has saved it."""
    with reading(path):
        with suppress(ValueError):  # nearly all are plain comma-separated text, which this reads fastest
            return np.loadtxt(path, np.float32, delimiter=",", ndmin=2).T
        recording = read_recording(path, ReadOptions(channels=[f"1-{columns}"], channels_in="columns"))
    notes += [f"{path.parent.name}/{path.name}: {note}" for note in recording.notes]
    return recording.signal


def runs(values: np.ndarray) -> list[tuple[int, int]]:
    """(start, stop) of each stretch of equal values."""
    edges = [0, *(np.flatnonzero(values[1:] != values[:-1]) + 1).tolist(), len(values)]
    return list(pairwise(edges)) if len(values) else []


def github_archive(repository: str, commit: str) -> tuple[str, ...]:
    return (f"https://github.com/{repository}/archive/{commit}.zip",)


def mendeley_archive(dataset: str, version: int) -> str:
    return f"https://data.mendeley.com/public-api/zip/{dataset}/download/{version}"
