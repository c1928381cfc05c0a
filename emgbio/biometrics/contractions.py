"""Cuts a recording with a label for each sample into one recording per contraction."""

from dataclasses import replace

from emgbio.biometrics.screening import SHORTEST_S
from emgbio.datasets.files.cuts import runs
from emgbio.datasets.files.separators import means_nothing
from emgbio.errors import EmgbioError, listing
from emgbio.formats import Recording


def contractions(recording: Recording, default_rate: float) -> list[tuple[Recording, str | None]]:
    """Each with its gesture. A recording whose label never changes stays whole, and has none."""
    labels, rate = recording.labels, recording.sample_rate or default_rate
    if labels is None or len(stretches := runs(labels)) < 2:
        return [(recording, None)]
    kept = [(a, b) for a, b in stretches if not means_nothing(labels[a]) and b - a >= SHORTEST_S * rate]
    if not kept:
        raise EmgbioError(
            f"{recording.source} has no gesture that lasts {SHORTEST_S:g} s. Check --label-column, or record longer."
        )
    note = f"Cut into {len(kept)} contraction(s) by the labels."
    if left_out := [labels[a] or "nothing" for a, b in stretches if (a, b) not in kept]:
        note += f" Left out as rest or too short: {len(left_out)} labelled {listing(dict.fromkeys(left_out))}."
    whole = replace(recording, labels=None, events=(), columns={}, notes=(), warnings=())
    parts = [replace(whole, signal=whole.signal[:, a:b], source=f"{whole.source} at {a / rate:.1f} s") for a, b in kept]
    parts[0] = replace(parts[0], notes=(*recording.notes, note), warnings=recording.warnings)
    return [(part, str(labels[start])) for part, (start, _) in zip(parts, kept, strict=True)]
