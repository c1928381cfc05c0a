"""Cuts trials into smaller rows before they are split, where a protocol has nothing else to split."""

from dataclasses import replace

import numpy as np

from emgbio.datasets.trials import Trials
from emgbio.errors import EmgbioError

BLOCKS = 6
LEAST_GAP_MS = 250


def split_into_windows(trials: Trials, length: int, step: int, crop: int | None) -> Trials:
    """Each window as a row of its own, for the optimistic `protocol.split=windows`. Sizes are in samples."""
    counts = 1 + (np.minimum(trials.column("samples"), crop or np.inf).astype(int) - length) // step
    windows = trials.take(np.repeat(np.arange(len(trials)), counts))
    starts = step * np.concatenate([np.arange(count) for count in counts])
    digests = [f"{digest}+{start}" for digest, start in zip(windows.column("digest"), starts, strict=True)]
    first = windows.column("first") + starts
    return replace(windows, table=windows.table.assign(first=first, samples=length, digest=digests))


def has_no_repetitions(trials: Trials) -> bool:
    """Whether each person's gesture is one recording per session, and nothing numbers them otherwise."""
    table = trials.table
    cell = ["subject", "session", "gesture", *trials.info.fields]
    return table["repetition"].nunique() == 1 and not table.duplicated(cell).any()


def split_into_blocks(trials: Trials, window_ms: float) -> Trials:
    """Each trial as up to six blocks of time, numbered as repetitions, with a window's length unused between them."""
    rate, samples = trials.info.sample_rate, trials.column("samples")
    window = int(np.ceil(window_ms * rate / 1000))
    gap = max(window, round(LEAST_GAP_MS * rate / 1000))
    counts = np.minimum(BLOCKS, (samples + gap) // (window + gap))
    if counts.min() < 2:
        raise EmgbioError(
            f"Each gesture was recorded once, and {trials.column('source')[counts.argmin()]} is too short to be cut "
            f"into a training and a test part: it lasts {samples[counts.argmin()] / rate:g} s, where "
            f"{(2 * window + gap) / rate:g} s are needed. Record repetitions, or shorten window.length_ms."
        )
    blocks = trials.take(np.repeat(np.arange(len(trials)), counts))
    lengths = np.repeat((samples + gap) // counts - gap, counts)
    numbers = np.concatenate([np.arange(count) for count in counts])
    table = blocks.table.assign(
        first=blocks.column("first") + numbers * (lengths + gap),
        samples=lengths,
        repetition=numbers + 1,
        digest=[f"{digest}/{number}" for digest, number in zip(blocks.column("digest"), numbers, strict=True)],
    )
    risk = "Training and test are then one contraction, and a new one will score lower."
    if trials.info.outputs:
        risk = "The later blocks may hold other movements than the earlier ones, or the same contraction."
    return replace(blocks, table=table).warning(
        f"Nothing was recorded twice, so each recording is cut into up to {BLOCKS} blocks of time, "
        f"{1000 * gap / rate:g} ms apart, which count as its repetitions. {risk}"
    )


def shortened(trials: Trials, seconds: float) -> Trials:
    """The middle of each trial, so that those of each gesture last `seconds` together, or as long as they do."""
    table = trials.table
    share = np.minimum(1, seconds * trials.info.sample_rate / table.groupby("gesture")["samples"].transform("sum"))
    samples = (table["samples"] * share).round().astype(int)
    return replace(
        trials, table=table.assign(first=table["first"] + (table["samples"] - samples) // 2, samples=samples)
    )
