"""Recordings that have a file for each channel."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from emgbio.datasets.files.entries import CHANNEL, Entry
from emgbio.datasets.labels import distinct, numbered
from emgbio.errors import EmgbioError, listing
from emgbio.formats import Recording, align


def join_channels(entries: list[Entry], recording_of: Mapping[str, str]) -> list[Entry]:
    """One entry for those that differ only in their field {channel}.

    `recording_of` has each file's name without its channel, where a pattern gives that. It keeps recordings with
    the same labels apart.
    """
    groups: dict[str, dict[str, Entry]] = defaultdict(dict)
    for entry in entries:
        further = {name: label for name, label in entry.fields.items() if name != CHANNEL}
        bare = replace(entry, fields=further)
        key = repr((bare.labels, entry.span, recording_of.get(entry.name)))
        if (other := groups[key].setdefault(entry.fields[CHANNEL], bare)) is not bare:
            raise EmgbioError(
                f"{other.place} and {entry.place} are both channel {entry.fields[CHANNEL]} of one trial. Label what "
                "tells them apart, such as the repetition."
            )
    channels = distinct(channel for group in groups.values() for channel in group)
    joined = []
    for group in groups.values():
        first = group[distinct(group)[0]]
        if missing := [channel for channel in channels if channel not in group]:
            raise EmgbioError(
                f"{first.name} has no file for channel {listing(missing)} beside it, which other trials have. Add "
                "it, or remove this trial's files. The names of a trial's files may differ only in {channel}."
            )
        joined.append(replace(first, channel_files={channel: group[channel].path for channel in channels}))
    return joined


def side_by_side(files: Mapping[str, list[Recording]]) -> list[Recording]:
    """The sweeps of each channel as sweeps of all channels. Labels, targets and events are the first channel's."""
    first = next(iter(files.values()))
    for sweeps in files.values():
        if len(sweeps) != len(first):
            raise EmgbioError(
                f"{first[0].source} holds {len(first)} trial(s), but {sweeps[0].source} {len(sweeps)}, so they are "
                "not channels of the same trials. Export them again."
            )
    return [_stack(dict(zip(files, parts, strict=True))) for parts in zip(*files.values(), strict=True)]


def _stack(parts: dict[str, Recording]) -> Recording:
    parts = _alike(parts)
    first = next(iter(parts.values()))
    shortest, longest = (pick(parts.values(), key=lambda part: part.signal.shape[1]) for pick in (min, max))
    samples, most = shortest.signal.shape[1], longest.signal.shape[1]
    if most - samples > max(2, most // 100):
        raise EmgbioError(
            f"{shortest.source} has {samples} samples, but {longest.source} has {most}, so they are not channels "
            "of one recording. Export them again, or check what {channel} stands for."
        )
    for part in parts.values():
        ours, theirs = first.labels, part.labels
        if ours is not None and theirs is not None and np.mean(ours[:samples] != theirs[:samples]) > 0.01:
            raise EmgbioError(f"{first.source} and {part.source} are labelled differently. Correct one of them.")
    notes = [note for part in parts.values() for note in part.notes]
    notes += [f"Cut {most - samples} sample(s) off the end, where the first channel ends."] if most > samples else []
    names = [
        f"{channel} {name}" if len(part.channels) > 1 else channel
        for channel, part in parts.items()
        for name in part.channels
    ]
    named = not all(name.isdecimal() for name in names)
    return replace(
        first,
        signal=np.concatenate([part.signal[:, :samples] for part in parts.values()]),
        channels=tuple(names) if named else numbered(len(names)),
        named=named,
        notes=tuple(dict.fromkeys(notes)),
        warnings=tuple(dict.fromkeys(warning for part in parts.values() for warning in part.warnings)),
        labels=None if first.labels is None else first.labels[:samples],
        columns={name: labels[:samples] for name, labels in first.columns.items()},
        targets=None if first.targets is None else first.targets[:, :samples],
    )


def _alike(parts: dict[str, Recording]) -> dict[str, Recording]:
    """At the lowest rate and in the usual unit."""
    rates = [part.sample_rate for part in parts.values() if part.sample_rate]
    units = Counter(part.unit for part in parts.values() if part.unit)
    if not rates:
        return parts
    rate, unit = min(rates), max(units, key=units.__getitem__, default=None)
    return {
        channel: align(
            part, channels=part.channels, named=part.named, sample_rate=rate, unit=unit, target="another channel"
        )
        for channel, part in parts.items()
    }
