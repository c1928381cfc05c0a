"""From a file's columns to a recording: one rate, one length, one unit."""

import numpy as np

from emgbio.errors import EmgbioError, listing
from emgbio.formats.contents import Column, Contents
from emgbio.formats.recording import ReadOptions, Recording, option
from emgbio.formats.repairs import repair_gaps
from emgbio.formats.resampling import resample, stretch
from emgbio.formats.roles import RATE, TIME
from emgbio.formats.selection import channel_names, label_texts, select
from emgbio.formats.timing import RATE_TOLERANCE, Rate, describe_rates, rate_of_clock, settle_rate
from emgbio.formats.units import VOLTS, canonical_unit


def assemble(source: str, contents: Contents, options: ReadOptions) -> Recording:
    channels, label = select(source, contents, options)
    rates = _rates(contents, channels)
    labels = label_texts(label.values) if label else None
    kept = repair_gaps(source, contents, channels, options.repair)
    if kept is not None and labels is not None and len(labels) == len(kept):
        labels = labels[kept]
    rate = _common_rate(contents, channels, rates)
    samples = _common_length(source, contents, channels)
    if label and labels is not None:
        if label.rate and rate and label.rate != rate.hertz:
            labels = stretch(labels, round(len(labels) * rate.hertz / label.rate))
        labels = _fit_labels(source, contents, labels, samples)
    unit = _common_unit(source, contents, channels, canonical_unit(options.unit))
    signal = _stack(source, contents, channels, samples)
    names, named = channel_names(channels, options.ignore_names)
    hertz = settle_rate(source, rate, options, contents.notes)
    return Recording(signal, hertz, names, named, unit, source, tuple(dict.fromkeys(contents.notes)), labels)


def _rates(contents: Contents, channels: list[Column]) -> list[Rate | None]:
    """The rate of each channel. Channels with a length of their own lose their padding."""
    clocks = [column for column in contents.columns if column.role == TIME]
    for column in contents.columns:
        if column.role == RATE and column.numeric and 0 < column.values[0] < np.inf:
            contents.rate = contents.rate or float(column.values[0])
    own_clocks = _own_clocks(contents, channels)
    contents.ragged |= bool(own_clocks)
    if contents.ragged:
        fastest = max(column.rate or 0 for column in contents.columns)
        for column in channels:
            _trim_padding(column, own_clocks.get(column), column.rate / fastest if column.rate else 1)
    if own_clocks:
        return [
            Rate(column.rate, "its header") if column.rate else rate_of_clock(own_clocks[column], contents)
            for column in channels
        ]
    stated = contents.rate or channels[0].rate
    usable = (clock for clock in clocks if clock.numeric or not stated)
    shared = next(filter(None, (rate_of_clock(clock, contents) for clock in usable)), None)
    if stated and shared and abs(shared.hertz / stated - 1) > max(RATE_TOLERANCE, shared.uncertainty):
        contents.notes.append(f"Used the header's {stated:g} Hz; {shared.origin} gives {shared.hertz:g} Hz.")
    if contents.rate:
        shared = Rate(contents.rate, "its header")
    return [Rate(column.rate, "its header") if column.rate else shared for column in channels]


def _own_clocks(contents: Contents, channels: list[Column]) -> dict[Column, Column]:
    """Each channel's time column, in tables where time and signal columns alternate. Otherwise empty."""
    pairs = {
        column: before
        for before, column in zip(contents.columns, contents.columns[1:], strict=False)
        if before.role == TIME and before.numeric and column.role != TIME
    }
    return pairs if len(pairs) > 1 and all(column in pairs for column in channels) else {}


def _trim_padding(column: Column, clock: Column | None, share: float) -> None:
    """Slow channels fill only a `share` of the rows. The rest is empty, or zero in both time and value."""
    filled = np.isfinite(column.values)
    expected = round(len(filled) * share)
    if not np.nan_to_num(column.values[expected:]).any():
        filled[expected:] = False
    if clock is not None and len(clock.values) == len(filled):
        filled = (filled & (column.values != 0)) | (np.isfinite(clock.values) & (clock.values != 0))
    length = len(filled) - int(np.argmax(filled[::-1]))
    column.values = column.values[:length]
    if clock is not None:
        clock.values = clock.values[:length]


def _common_rate(contents: Contents, channels: list[Column], rates: list[Rate | None]) -> Rate | None:
    """Bring all channels to the highest rate among them, which loses nothing."""
    known = [(column, rate) for column, rate in zip(channels, rates, strict=True) if rate]
    if not known:
        return None
    fastest = max((rate for _, rate in known), key=lambda rate: rate.hertz)
    slower = [(column, rate) for column, rate in known if rate.hertz < fastest.hertz * (1 - 1e-4)]
    if slower:
        described = describe_rates(
            [contents.title(column) for column, _ in slower],
            [rate.hertz for _, rate in slower],
            [len(column.values) for column, _ in slower],
        )
        contents.notes.append(f"Resampled to {fastest.hertz:g} Hz, the rate of the fastest channel: {described}.")
    for column, rate in slower:
        column.values = resample(column.values, rate.hertz, fastest.hertz)
    return fastest


def _common_length(source: str, contents: Contents, channels: list[Column]) -> int:
    shortest = min(channels, key=lambda column: len(column.values))
    longest = max(channels, key=lambda column: len(column.values))
    samples, most = len(shortest.values), len(longest.values)
    if not most:
        raise EmgbioError(f"{source} holds no samples. Export the recording again.")
    if samples < 0.9 * most:
        raise EmgbioError(
            f"{source}: {contents.title(shortest)} ends after {samples} samples, but "
            f"{contents.title(longest)} has {most}. Choose channels that belong together with "
            f"{option('channels')}."
        )
    if samples < most:
        contents.notes.append(f"Cut {most - samples} sample(s) off the end, where {contents.title(shortest)} ends.")
    return samples


def _fit_labels(source: str, contents: Contents, labels: np.ndarray, samples: int) -> np.ndarray:
    if abs(len(labels) - samples) > max(2, samples // 1000):
        raise EmgbioError(
            f"{source} has {len(labels)} labels for {samples} samples. Choose another {option('label_column')}."
        )
    if len(labels) != samples:
        contents.notes.append(f"There are {len(labels)} labels for {samples} samples; matched from the start.")
    return np.concatenate([labels[:samples], np.full(max(0, samples - len(labels)), "", dtype=object)])


def _common_unit(source: str, contents: Contents, channels: list[Column], given: str | None) -> str | None:
    units = list(dict.fromkeys(column.unit for column in channels if column.unit))
    if not units:
        return given
    unit = units[0]
    if len(units) > 1:
        if not all(other in VOLTS for other in units):
            raise EmgbioError(f"{source} mixes the units {listing(units)}. Choose the EMG with {option('channels')}.")
        for column in channels:
            if column.unit and column.unit != unit:
                column.values = column.values * (VOLTS[column.unit] / VOLTS[unit])
        contents.notes.append(f"Converted the channels in {listing(units[1:])} to {unit}.")
    if bare := [contents.title(column) for column in channels if not column.unit]:
        contents.notes.append(f"No unit is stated for {listing(bare)}; taken as {unit}, like the others.")
    if given and given != unit:
        contents.notes.append(f"Kept the file's own unit, {unit}; the given {given} is for files without one.")
    return unit


def _stack(source: str, contents: Contents, channels: list[Column], samples: int) -> np.ndarray:
    signal = np.empty((len(channels), samples), dtype=np.float32)
    with np.errstate(over="ignore"):
        for row, column in zip(signal, channels, strict=True):
            row[:] = column.values[:samples]
    lowest, highest = signal.min(axis=1), signal.max(axis=1)
    peak = np.maximum(highest, -lowest)
    if not np.isfinite(peak).all():
        column = channels[int(np.argmax(peak))]
        raise EmgbioError(
            f"{source}, {contents.place(int(np.argmax(np.abs(column.values))))}: {contents.title(column)} "
            "holds a value beyond 1e38, which no amplifier gives. Correct the file."
        )
    # float32 has 24 bits. Under an offset this large, fewer than 10 of them would be left for the signal.
    for index in np.flatnonzero(highest - lowest.astype(np.float64) < peak * 2.0**-14):
        values = channels[index].values[:samples].astype(np.float64)
        if np.ptp(values) and (values != signal[index]).any():
            signal[index] = values - values.mean()
            contents.notes.append(
                f"Subtracted the offset {values.mean():g} from {contents.title(channels[index])}, "
                "since it would have drowned the signal in single precision."
            )
    return signal
