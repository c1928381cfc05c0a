"""Cut a recording by times: the rows of a table, or the events that it carries itself."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from emgbio.datasets.files.cuts import Cut, Cutting
from emgbio.datasets.files.entries import Entry, Span, relabel
from emgbio.datasets.files.labelling import Labelling, is_bad_annotation
from emgbio.datasets.files.onsets import PULSE_S, end_of_trial
from emgbio.errors import EmgbioError, listing
from emgbio.formats import Recording

# Without dataset.trial_ms an event is taken at its word, unless it is as short as a trigger.
_TRIGGER_S = 0.02


def own_events(recording: Recording, labelling: Labelling, cutting: Cutting) -> list[Entry]:
    """An entry for each event in the recording that is a trial."""
    texts = [event.text.strip() for event in recording.events]
    cutting.labels.update(texts)
    unmarked = {"", *labelling.unmarked_among(texts)}
    if skipped := [text or "(no text)" for text in texts if text in unmarked]:
        cutting.notes.append(f"Left out {len(skipped)} unmarked event(s): {listing(dict.fromkeys(skipped))}.")
    return [
        replace(
            cutting.entry,
            gesture=text,
            span=Span(event.onset, event.onset + event.duration, in_samples=True),
            origin=f"{text} at {event.onset / cutting.rate:g} s",
        )
        for event, text in zip(recording.events, texts, strict=True)
        if text not in unmarked and not is_bad_annotation(text)
    ]


def positions(span: Span, rate: float) -> tuple[float, float]:
    """Its start and stop in samples."""
    return (span.start, span.end) if span.in_samples else (span.start * rate, span.end * rate)


def by_spans(
    recording: Recording, entries: list[Entry], counted: bool, labelling: Labelling, cutting: Cutting
) -> list[Cut]:
    """A cut for each entry. They are `counted` if they have only the repetition of their file."""
    rate, samples = cutting.rate, recording.signal.shape[1]
    times = [positions(entry.span or Span(0, samples, in_samples=True), rate) for entry in entries]
    placed = [(start, stop, entry) for (start, stop), entry in zip(times, entries, strict=True)]
    placed.sort(key=lambda item: item[:2])
    briefest = max(1, rate * (PULSE_S if labelling.trial_ms else _TRIGGER_S))
    pulses = bool(placed) and np.median([stop - start for start, stop, _ in placed]) <= briefest
    cuts = []
    for index, (start, stop, entry) in enumerate(placed):
        if round(start) >= samples:
            raise EmgbioError(
                f"{entry.place} runs from {start / rate:g} to {stop / rate:g} s, where the recording of "
                f"{samples / rate:g} s has no samples. Times are in seconds from the first sample; for other "
                "units name the columns start_ms and end_ms, or start_sample and end_sample."
            )
        if round(start) == round(stop) or (pulses and stop - start <= briefest):
            following = placed[index + 1][0] if index + 1 < len(placed) else None
            if (end := end_of_trial(start, following, samples, entry.place, labelling, cutting)) is None:
                continue
            stop = end
        elif round(stop) > samples + 1:
            late = (round(stop) - samples) / rate
            cutting.notes.append(f"The event in {entry.origin} is cut short by {late:g} s, where the file ends.")
        given = _from_columns(recording.columns, round(start), round(stop), entry.place)
        own = bool(given.get("repetition") or (entry.repetition and not counted))
        unit = "seconds" if entry.span and not entry.span.in_samples else "samples"
        cut = cutting.cut(start, stop, entry.labels, source=entry.place, given_in=unit, counted=not own)
        cuts.append(relabel(cut, given))
    return cuts


def _from_columns(columns: Mapping[str | int, np.ndarray], start: int, stop: int, place: str) -> dict[str, str]:
    labels = {}
    for name, values in columns.items():
        counts = Counter(values[start:stop])
        labels[str(name)] = counts.most_common(1)[0][0]
        if name != "repetition" and (len(counts) > 1 or "" in counts):
            found = listing(label or "none" for label in counts)
            raise EmgbioError(
                f"{place} needs one {name}, but its samples have {found}. Correct the times or the column."
            )
    return labels
