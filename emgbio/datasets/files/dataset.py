"""Your own recordings: any folder of files that `emgbio.formats` reads."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path

from tqdm.auto import tqdm

from emgbio import __version__
from emgbio.component import Labels, Positive
from emgbio.datasets.base import Dataset, Part
from emgbio.datasets.cache import content_digest
from emgbio.datasets.files.catalogue import find_entries
from emgbio.datasets.files.cutting import cut
from emgbio.datasets.files.entries import Entry, complete, lookalikes, refuse_twins
from emgbio.datasets.files.folder import with_companions
from emgbio.datasets.files.survey import Profile, Reference, summarise
from emgbio.datasets.labels import Selection, choose, distinct
from emgbio.datasets.trials import DatasetInfo, Trial
from emgbio.errors import EmgbioError, listing
from emgbio.formats import ReadOptions, Recording, read_recording
from emgbio.storage import cache_home, fingerprint, read_json, write_json

# Every file is looked at before the first is imported. Up to this many bytes are kept, and not read twice.
_KEPT_BYTES = 2**28


class Files(Dataset):
    """Recordings below `root` (a folder or an archive), labelled by a path `pattern` or a `manifest`.

    `label_column` or `events` cut continuous recordings into trials. `rest` names the gestures that are
    rest; by default, one that is called so. `full_scale` is the largest magnitude that the device can
    record. The other settings are those of `emgbio.formats.ReadOptions`.
    """

    def __init__(
        self,
        root: Path | None = None,
        pattern: str | None = None,
        manifest: Path | None = None,
        events: str | None = None,
        label_column: int | str | None = None,
        rest: Labels | None = None,
        sample_rate: Positive | None = None,
        force_rate: bool = False,
        channels: Labels | None = None,
        ignore_names: bool = False,
        unit: str | None = None,
        full_scale: Positive | None = None,
        variable: str | None = None,
        channels_in: str | None = None,
        encoding: str | None = None,
        separator: str | None = None,
        decimal: str | None = None,
        repair: str | None = None,
        trials_in: str | None = None,
    ) -> None:
        super().__init__()
        if events and label_column is not None:
            raise EmgbioError("dataset.events and dataset.label_column both cut the recordings. Give one of them.")
        self._sources = (root, pattern, manifest, events, encoding)
        self._rest = rest
        self._full_scale = full_scale
        self._options = ReadOptions(**{field.name: self.settings[field.name] for field in fields(ReadOptions)})
        self._entries: dict[str, dict[str, list[Entry]]] = {}  # by subject, then by file
        self._kept: dict[str, Recording] = {}
        self._room = _KEPT_BYTES
        self._surveyed: tuple[Reference, tuple[str, ...]] | None = None

    def info(self) -> DatasetInfo:
        reference, rest = self._survey_result()
        channels = reference.channels
        rate, unit = reference.rate.sample_rate, reference.unit.unit
        return DatasetInfo(self.name, rate, tuple(channels.channels), channels.named, unit, self._full_scale, rest=rest)

    def parts(self, subjects: Selection, notes: list[str]) -> list[Part]:
        entries = self._catalogue(notes)
        wanted = distinct(self._entries)
        wanted = wanted if subjects is None else choose(subjects, wanted, "dataset.subjects")
        parts = [self._part(subject) for subject in wanted]
        self._kept, self._room = {}, _KEPT_BYTES
        progress = tqdm(parts, "Reading files", unit="subject", delay=2, leave=False, disable=None)
        profiles = [profile for part in progress for profile in self._profiles(part)]
        reference = Reference.among(profiles)
        gestures = {gesture for profile in profiles for gesture in profile.gestures}
        gestures = gestures or {entry.gesture for entry in entries}
        notes += lookalikes("subject", self._entries) + lookalikes("gesture", gestures)
        notes += lookalikes("session", (entry.session for entry in entries))
        notes += summarise({profile.name: profile.notes for profile in profiles})
        self._surveyed = reference, self._rest_among(distinct(gestures), notes)
        return [replace(part, key=[part.key, reference.key()]) for part in parts]

    def read(self, part: Part, notes: list[str]) -> Iterator[Trial]:
        reference, _ = self._survey_result()
        remarks: dict[str, list[str]] = {}
        latest: Counter[tuple[str, str]] = Counter()
        for name, entries in self._entries[part.name].items():
            stored = self._kept.pop(name, None) or self._read_file(entries[0])
            recording = reference.fit(replace(stored, notes=()))
            remarks[name] = list(recording.notes)
            for entry, signal, source in cut(recording, entries, stored.sample_rate or 0, remarks[name]):
                group = entry.session, entry.gesture
                repetition = int(entry.repetition or 0)
                if not repetition or recording.labels is not None:
                    repetition = latest[group] = max(repetition, latest[group] + 1)
                yield Trial(signal, entry.subject, entry.session, entry.gesture, repetition, source)
        notes += summarise(remarks)

    def _survey_result(self) -> tuple[Reference, tuple[str, ...]]:
        if self._surveyed is None:
            self.parts(None, [])
        assert self._surveyed is not None
        return self._surveyed

    def _catalogue(self, notes: list[str]) -> list[Entry]:
        by_label_column = self._options.label_column is not None
        entries = complete(find_entries(*self._sources, notes), by_label_column, notes)
        if by_label_column and any(entry.span for entry in entries):
            raise EmgbioError("The manifest's start and end and dataset.label_column both cut the files. Use one.")
        refuse_twins(entries)
        self._entries = defaultdict(dict)
        for entry in entries:
            self._entries[entry.subject].setdefault(entry.name, []).append(entry)
        return entries

    def _part(self, subject: str) -> Part:
        by_file = self._entries[subject].values()
        files = tuple(path for entries in by_file for path in with_companions(entries[0].path))
        labels = [repr(replace(entry, path=Path())) for entries in by_file for entry in entries]
        return Part(subject, files, fingerprint([__version__, labels]))

    def _profiles(self, part: Part) -> list[Profile]:
        """What each file of a part is like. It is remembered, so that a second run reads no recording."""
        try:
            key = [self.revision, vars(self._options), part.key, content_digest(part.files)]
        except OSError as error:
            raise EmgbioError(f"Cannot read {error.filename}: {error.strerror}. Check that file.") from error
        memo = cache_home() / "profiles" / f"{fingerprint(key)}.json"
        with suppress(EmgbioError, KeyError, TypeError):  # missing or damaged, and so made again
            return [Profile(**profile) for profile in read_json(memo, 1)["files"]]
        profiles = []
        for name, entries in self._entries[part.name].items():
            recording = self._read_file(entries[0])
            profiles.append(Profile.of(name, recording))
            self._room -= recording.signal.nbytes
            if self._room > 0:
                self._kept[name] = recording
        write_json(memo, {"format": 1, "files": [vars(profile) for profile in profiles]})
        return profiles

    def _read_file(self, entry: Entry) -> Recording:
        rate = entry.sample_rate or self._options.sample_rate
        return read_recording(entry.path, replace(self._options, sample_rate=rate))

    def _rest_among(self, gestures: list[str], notes: list[str]) -> tuple[str, ...]:
        if self._rest is not None:
            return tuple(choose(self._rest, gestures, "dataset.rest")) if self._rest else ()
        rest = tuple(gesture for gesture in gestures if gesture.casefold() == "rest")
        if rest:
            notes.append(f"The gesture {listing(rest)} is taken as rest. dataset.rest=[] makes it an ordinary one.")
        return rest
