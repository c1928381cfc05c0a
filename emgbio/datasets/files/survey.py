"""What the files of a dataset have in common, and how each is made to fit that."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from emgbio.errors import EmgbioError, listing
from emgbio.formats import Recording, align
from emgbio.formats.contents import folded
from emgbio.formats.timing import RATE_TOLERANCE

_EXAMPLES = 5


@dataclass(frozen=True)
class Profile:
    """A file without its samples, in JSON's own types."""

    name: str
    sample_rate: float
    channels: list[str]
    named: bool
    unit: str | None
    gestures: list[str]
    notes: list[str]

    @classmethod
    def of(cls, name: str, recording: Recording) -> "Profile":
        if recording.sample_rate is None:
            raise EmgbioError(
                f"{recording.source} does not state its sampling rate, and has no usable time column. "
                "Give it in Hz, as in dataset.sample_rate=1000."
            )
        gestures = [] if recording.labels is None else sorted(set(recording.labels) - {""})
        channels, notes = list(recording.channels), list(recording.notes)
        return cls(name, recording.sample_rate, channels, recording.named, recording.unit, gestures, notes)


@dataclass(frozen=True)
class Reference:
    """The files whose channels, unit and rate all others are given. Messages name them."""

    channels: Profile
    unit: Profile
    rate: Profile

    @classmethod
    def among(cls, profiles: list[Profile]) -> "Reference":
        """The usual channels, the usual unit, and the lowest rate, since resampling only works downwards."""
        layouts = Counter(_layout(profile) for profile in profiles)
        usual = max(profiles, key=lambda profile: (layouts[_layout(profile)], -len(profile.channels)))
        if not usual.named:
            usual = next((p for p in profiles if p.named and len(p.channels) == len(usual.channels)), usual)
        units = Counter(profile.unit for profile in profiles if profile.unit)
        return cls(usual, max(profiles, key=lambda profile: units[profile.unit or ""]), _slowest(profiles))

    def fit(self, recording: Recording) -> Recording:
        channels, named = self.channels.channels, self.channels.named
        own_rate = recording.sample_rate or self.rate.sample_rate
        # One property at a time, so that each message names the file that the property came from.
        for target, rate, unit in (
            (self.channels, own_rate, recording.unit),
            (self.unit, own_rate, self.unit.unit),
            (self.rate, self.rate.sample_rate, self.unit.unit),
        ):
            recording = align(
                recording, channels=channels, named=named, sample_rate=rate, unit=unit, target=target.name
            )
        return recording

    def key(self) -> list[object]:
        return [vars(replace(profile, gestures=[], notes=[])) for profile in (self.channels, self.unit, self.rate)]


def summarise(notes: Mapping[str, Iterable[str]]) -> list[str]:
    """Notes by file, as one line for each that many files share."""
    kinds: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for name, remarks in notes.items():
        for remark in remarks:
            kinds[re.sub(r"\d[\d.]*", "", remark)][remark].append(name)
    lines = []
    for variants in kinds.values():
        lines += [f"{listing(names, 2)}: {remark}" for remark, names in list(variants.items())[:_EXAMPLES]]
        if others := [name for names in list(variants.values())[_EXAMPLES:] for name in names]:
            lines[-1] += f" Likewise in {listing(others)}."
    return lines


def _layout(profile: Profile) -> frozenset[str]:
    return frozenset(map(folded, profile.channels))


def _slowest(profiles: list[Profile]) -> Profile:
    by_rate = sorted(profiles, key=lambda profile: profile.sample_rate)
    slowest, typical = by_rate[0], by_rate[len(by_rate) // 2]
    if slowest.sample_rate < typical.sample_rate * (0.5 - RATE_TOLERANCE):
        raise EmgbioError(
            f"{slowest.name} is sampled at {slowest.sample_rate:g} Hz, but {typical.name} at "
            f"{typical.sample_rate:g} Hz. A common rate would cost the faster files most of their spectrum. "
            "Leave one kind out of the dataset."
        )
    # Measured rates scatter around the true one, so take the middle of those near the lowest.
    near = [profile for profile in by_rate if profile.sample_rate * (1 - RATE_TOLERANCE) <= slowest.sample_rate]
    return near[(len(near) - 1) // 2]
