"""The channels, unit, rate and targets that all files of a dataset are made to share."""

from collections import Counter
from dataclasses import dataclass, replace

from emgbio.datasets.files.profiles import Profile
from emgbio.errors import EmgbioError, listing
from emgbio.formats import Recording, align
from emgbio.formats.contents import folded
from emgbio.formats.timing import RATE_TOLERANCE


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
        return self._with_targets_in_order(recording)

    def key(self) -> list[object]:
        channels = self.channels
        names = [profile.name for profile in (channels, self.unit, self.rate)]
        return [names, channels.channels, channels.named, channels.outputs, self.unit.unit, self.rate.sample_rate]

    def _with_targets_in_order(self, recording: Recording) -> Recording:
        wanted, own = ([folded(name) for name in names] for names in (self.channels.outputs, recording.target_names))
        if recording.targets is None or own == wanted:
            return recording
        if sorted(own) != sorted(wanted) or len(set(own)) < len(own):
            raise EmgbioError(
                f"{recording.source} has the target(s) {listing(recording.target_names)}, but {self.channels.name} "
                f"has {listing(self.channels.outputs)}. Name in dataset.target those that all files have."
            )
        return replace(recording, targets=recording.targets[[own.index(name) for name in wanted]])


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
