"""Words what looks wrong in signals and in the design of a dataset."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import product

import numpy as np

from emgbio.datasets.faults import HELD, HUMS, PADDED, Fault, find_faults, held_share, padding
from emgbio.datasets.trials import Trials
from emgbio.errors import listing

# A short trial shows a spectral peak by chance now and then; hum shows in many trials of a sitting.
HUM_TRIAL_SHARE = 0.25
OF_ROWS = {PADDED: "a constant stretch at the start or end", HELD: "rows that repeat the one before"}


def check_signal(signal: np.ndarray, sample_rate: float | None, channels: Sequence[str]) -> list[str]:
    """A sentence for each kind of fault in a (channels, samples) signal. Hum needs the rate, in Hz."""
    found = find_faults(signal, sample_rate)
    sentences = [f"{fault_phrase(faults, channels)}." for faults in by_kind(each for each in found if each.channels)]
    before, after = padding(signal, sample_rate)
    if Fault(PADDED) in found:
        ends = " and ".join(f"the {end} {count}" for end, count in (("first", before), ("last", after)) if count)
        sentences.append(f"{PADDED}: {ends} samples are constant on every channel.")
    if Fault(HELD) in found:
        share = held_share(signal[:, before : signal.shape[1] - after])
        true_rate = f", so new values come at about {sample_rate * (1 - share):.3g} Hz" if sample_rate else ""
        sentences.append(f"{HELD}: {share:.0%} of the rows repeat the one before{true_rate}.")
    return sentences


def fault_phrase(faults: Sequence[Fault], channels: Sequence[str]) -> str:
    """Such as "Clipped: channel 3, 4", for faults of one kind."""
    kind = faults[0].kind
    return f"{kind}: {OF_ROWS.get(kind) or 'channel ' + listing((fault.place(channels) for fault in faults), 32)}"


def faulty_trials(trials: Trials) -> dict[Fault, np.ndarray]:
    """Each fault of the chosen sensors, the commonest first, with a (trial,) mask of where it was found at import."""
    sittings = list(zip(trials.column("subject"), trials.column("session"), strict=True))
    found: dict[tuple[Fault, tuple[str, str]], list[int]] = defaultdict(list)
    chosen, sizes = set(trials.sensors), Counter(sittings)
    for index, faults in enumerate(trials.table.get("faults", ())):
        for fault in faults:
            if chosen.issuperset(fault.channels):
                found[fault, sittings[index]].append(index)
    masks: dict[Fault, np.ndarray] = defaultdict(lambda: np.zeros(len(trials), dtype=bool))
    for (fault, sitting), indices in found.items():
        if fault.kind not in HUMS.values() or len(indices) >= HUM_TRIAL_SHARE * sizes[sitting]:
            masks[fault][indices] = True
    return dict(sorted(masks.items(), key=lambda item: -item[1].sum()))


def by_kind(faults: Iterable[Fault]) -> list[list[Fault]]:
    groups = defaultdict(list)
    for fault in faults:
        groups[fault.kind].append(fault)
    return list(groups.values())


def fault_sentence(trials: Trials, faults: Sequence[Fault], affected: np.ndarray) -> str:
    """Of faults of one kind, found in the trials under the mask `affected`."""
    origins = trials.origins()
    return (
        f"{fault_phrase(faults, trials.info.channels)}, in {len(set(origins[affected]))} of {len(set(origins))} "
        f"trials, of subject {listing(dict.fromkeys(trials.column('subject')[affected]))} "
        f"(see {trials.column('source')[affected][0]})."
    )


def check_trials(trials: Trials) -> list[str]:
    """A sentence for each kind of fault in the signals, and for the holes in the design."""
    masks = faulty_trials(trials)
    sentences = [
        fault_sentence(trials, faults, np.any([masks[fault] for fault in faults], axis=0)) for faults in by_kind(masks)
    ]
    return sentences + list(_holes(trials))


def _holes(trials: Trials) -> Iterator[str]:
    """Combinations of subject, session and gesture that have no trials, or fewer than the gesture's usual."""
    columns = [trials.column(name) for name in ("subject", "session", "gesture")]
    counts = Counter(zip(*columns, strict=True))
    subjects, sessions, gestures = (list(dict.fromkeys(column)) for column in columns)
    sittings = {cell[:2] for cell in counts}
    sizes = defaultdict(list)
    for (_, _, gesture), count in counts.items():
        sizes[gesture].append(count)
    usual = {gesture: sorted(found)[len(found) // 2] for gesture, found in sizes.items()}
    missing, short = [], []
    # Where sessions are people's own dates, only their number can be short.
    own_dates = 2 * len(sittings) <= len(subjects) * len(sessions)
    if own_dates:
        visits = Counter(subject for subject, _ in sittings)
        typical = sorted(visits.values())[len(visits) // 2]
        missing += [
            f"{typical - visits[name]} session(s) of subject {name}" for name in subjects if visits[name] < typical
        ]
    for subject, session in product(subjects, sessions):
        sitting = f"subject {subject} session {session}"
        if (subject, session) not in sittings:
            missing += [] if own_dates else [sitting]
            continue
        for gesture in gestures:
            if not (count := counts[subject, session, gesture]):
                missing.append(f"{sitting} gesture {gesture}")
            elif count < usual[gesture]:
                short.append(f"{sitting} gesture {gesture} ({count} of {usual[gesture]})")
    if missing:
        yield f"Missing from the design, with no trials: {listing(missing)}."
    if short:
        yield f"Missing some repetitions: {listing(short)}."
