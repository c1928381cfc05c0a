"""The sections of a run's report that show its data and how that was split."""

from functools import partial
from typing import Any

import numpy as np

from emgbio.axes import Axes
from emgbio.datasets.chronology import in_time
from emgbio.datasets.labels import distinct
from emgbio.datasets.quality import by_kind, faulty_trials
from emgbio.datasets.trials import Trials
from emgbio.protocols.folds import SIDES, Fold
from emgbio.reporting.glossary import explained
from emgbio.reporting.page import Picture, Section
from emgbio.reporting.planes import thinned_ticks

COLOURS = {"unused": "0.9", "train": "#4477aa", "validation": "#66ccee", "enrol": "#228833", "adapt": "#ccbb44"}
COLOURS |= {"test": "#ee6677"}
SHOWN_S, MOST_SENSORS = 2, 16


def data_sections(trials: Trials, folds: list[Fold], axes: Axes) -> list[Section]:
    sides, which = _sides(trials, folds)
    caption = f"Each person's trials by session and repetition, in {which}."
    inches = (10, min(7, 1.3 + 0.16 * trials.table["subject"].nunique()))
    split = Picture.drawn("split", caption, inches, partial(_split, trials, sides))
    index = int(folds[0].train[len(folds[0].train) // 2])
    row = trials.table.iloc[index]
    caption = f"The start of a training trial as it was read: subject {row['subject']}, gesture {row['gesture']}."
    signal = Picture.drawn("signal", caption, (10, 3.4), partial(_signal, trials, index), personal=True)
    faults = _faults(trials)
    found = "These faults were found in the signals." if faults else "No fault was found in the signals."
    sections = [Section("Split", pictures=[split])]
    sections.append(Section("Data", [trials.info.citation, *trials.notes, found], [faults], [signal]))
    return [*sections, Section("Features", tables=[rows])] if (rows := explained(axes.features)) else sections


def _sides(trials: Trials, folds: list[Fold]) -> tuple[np.ndarray, str]:
    """Each trial's position in `COLOURS`, in the folds that share no trial with an earlier one."""
    sides, shown = np.zeros(len(trials), int), 0
    for fold in folds:
        if not any(sides[getattr(fold, side)].any() for side in SIDES):
            shown += 1
            for side in SIDES:
                sides[getattr(fold, side)] = list(COLOURS).index(side)
    return sides, "the split" if shown == len(folds) else f"{shown} of the {len(folds)} folds"


def _split(trials: Trials, sides: np.ndarray, figure: Any) -> None:
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    people, sessions = distinct(trials.column("subject")), in_time(trials.column("session"))
    table = trials.table.assign(side=sides).sort_values("repetition", kind="stable")
    sittings = table.groupby(["subject", "session"])["side"]
    width = sittings.size().max()
    step = width + max(1, width // 20)
    cells = np.full((len(people), len(sessions) * step), np.nan)
    for (person, session), own in sittings:
        cells[people.index(person), sessions.index(session) * step :][: len(own)] = own
    plot, colours = figure.subplots(), ListedColormap(list(COLOURS.values()))
    plot.imshow(cells, cmap=colours, vmin=-0.5, vmax=len(COLOURS) - 0.5, aspect="auto", interpolation="nearest")
    positions, labels = thinned_ticks(sessions)
    plot.set_xticks([position * step + width / 2 for position in positions], labels)
    plot.set_yticks(*thinned_ticks(people))
    plot.set(xlabel="session, with repetitions running within each", ylabel="subject")
    used = [Patch(color=colour, label=side) for n, (side, colour) in enumerate(COLOURS.items()) if n in sides]
    figure.legend(handles=used, loc="outside right upper")


def _signal(trials: Trials, index: int, figure: Any) -> None:
    rate = trials.info.sample_rate
    signal = trials.signal(index)[:MOST_SENSORS, : round(SHOWN_S * rate)]
    signal = signal - signal.mean(axis=1, keepdims=True)
    spacing, plot = 1.5 * float(np.abs(signal).max()) or 1.0, figure.subplots()
    plot.plot(np.arange(signal.shape[1]) / rate, signal.T / spacing - np.arange(len(signal)), linewidth=0.5, color="C0")
    plot.set_yticks(-np.arange(len(signal)), trials.channels[: len(signal)])
    plot.set(xlabel="seconds", ylabel=f"sensor, {spacing:.3g} {trials.info.unit or 'units'} apart")
    plot.margins(x=0)


def _faults(trials: Trials) -> list[dict[str, Any]]:
    masks, rows = faulty_trials(trials), []
    for faults in by_kind(masks):
        affected = np.any([masks[fault] for fault in faults], axis=0)
        rows.append(
            {
                "fault": faults[0].kind,
                "trials": len(set(trials.origins()[affected])),
                "sensors": distinct(fault.place(trials.info.channels) for fault in faults if fault.channels),
                "subjects": distinct(trials.column("subject")[affected]),
            }
        )
    return rows
