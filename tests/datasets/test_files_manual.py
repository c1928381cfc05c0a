"""Every layout in the manual is built here, and read with the manual's own command."""

import json
import re
import shlex
from itertools import product
from pathlib import Path

import edfio
import numpy as np
import pytest
from scipy.io import savemat

from tests.datasets.labs import column, save

PAGE = (Path(__file__).parents[2] / "docs/files.md").read_text()
EXAMPLES = {re.search(r"root=(\w+)", block)[1]: block for block in re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL)}
PEOPLE, GESTURES = {"ann": 3, "bob": 2}, ("fist", "open")  # with their repetitions
RANDOM = np.random.default_rng(0)


def emg(samples):
    return {name: RANDOM.integers(-999, 999, samples) for name in ("emg1", "emg2")}


def rounds(count, pulse=600):
    """Labels with 200 samples of rest before each gesture of 600, and the events in seconds."""
    labels = column(*[(0, 200), (1, pulse), (0, 800 - pulse), (2, pulse), (0, 600 - pulse)] * count)
    return labels, [(round(0.2 + 0.8 * n, 1), GESTURES[n % 2]) for n in range(2 * count)]


def edf(path, samples, annotations=()):
    path.parent.mkdir(parents=True, exist_ok=True)
    channels = emg(-(-samples // 1000) * 1000) | {"A3": RANDOM.normal(size=-(-samples // 1000) * 1000)}
    signals = [edfio.EdfSignal(x.astype(float), 1000, label=name) for name, x in channels.items()]
    notes = [edfio.EdfAnnotation(onset, None, text) for onset, text in annotations]
    edfio.Edf(signals if path.stem.endswith("emg") else signals[:2], annotations=notes).write(path)


def build(root):
    """The folder of one example."""
    table, listed = [], []
    for who, count in PEOPLE.items():
        labels, events = rounds(count)
        samples, onsets, gestures = len(labels), *zip(*events, strict=True)
        trials = list(product(GESTURES, range(1, count + 1)))
        match root.name:
            case "trials":
                for position, (gesture, number) in product((1, 2, 3), trials):
                    save(root / f"{who}/pos{position}/{gesture}_{number}.csv", **emg(600))
            case "listed":
                for gesture, number in trials:
                    listed.append((f"{len(listed) + 1:04}.csv", who, gesture, number % 2))
                    save(root / listed[-1][0], **emg(600))
                save(root / "trials.csv", **by_column(listed, "file", "subject", "gesture", "load"))
            case "continuous":
                save(root / f"{who}.csv", **emg(samples), label=labels)
            case "apart":
                save(root / f"{who}_signal.csv", **emg(samples))
                save(root / f"{who}_labels.csv", label=labels)
            case "table":
                table += [(label, n // 1600 + 1, 1, who) for n, label in enumerate(labels)]
                save(root / "all.csv", **emg(len(table)), **by_column(table, "class", "rep", "day", "volunteer"))
            case "events":
                save(root / f"{who}.csv", **emg(samples))
                save(root / f"{who}_events.csv", start=onsets, end=np.add(onsets, 0.6), gesture=gestures)
            case "pulses":
                save(root / f"{who}.csv", **emg(samples), trigger=rounds(count, pulse=10)[0])
            case "marked":
                edf(root / f"{who}.edf", samples, [(0, "start"), *events])
            case "bids":
                stem = root / f"sub-{who}/ses-1/emg/sub-{who}_ses-1_task-grip"
                edf(Path(f"{stem}_emg.edf"), samples)
                lines = [f"{onset}\t0.6\t{gesture}" for onset, gesture in events]
                Path(f"{stem}_events.tsv").write_text("\n".join(["onset\tduration\ttrial_type", *lines]))
                (root / "task-grip_channels.tsv").write_text("name\ttype\nemg1\tEMG\nemg2\tEMG\nA3\tMISC")
            case "rows":
                for gesture, channel in product(GESTURES, (1, 2)):
                    (root / gesture).mkdir(parents=True, exist_ok=True)
                    np.savetxt(root / f"{gesture}/electrode_{channel}.csv", RANDOM.normal(size=(5, 600)), "%.3f", ",")
            case "arrays":
                root.mkdir(exist_ok=True)
                names = [f"{gesture}_ch{channel}" for gesture, channel in product(GESTURES, (1, 2))]
                savemat(root / f"{who}.mat", {name: RANDOM.normal(size=(count, 600)) for name in names})
            case "long":
                for gesture in GESTURES:
                    save(root / f"{who}/{gesture}.csv", **emg(3000))
            case "force":
                for number in range(1, count + 1):
                    save(root / f"{who}_{number}.csv", **emg(600), force=np.arange(600), angle=np.arange(600) / 9)


def by_column(rows, *names):
    return dict(zip(names, zip(*rows, strict=True), strict=True))


NAMED, CODED = {"fist": 5, "open": 5}, {"1": 5, "2": 5}
EXPECTED = {
    "trials": {"gestures": {"fist": 10, "open": 10}, "fields": {"position": ["1", "2"]}, "samples": 12000},
    "listed": {"fields": {"load": ["0", "1"]}, "repetitions": [1, 2]},
    "continuous": {"gestures": NAMED | {"rest": 10}, "samples": 8000},
    "apart": {"gestures": CODED},
    "table": {"gestures": CODED | {"0": 10}, "subjects": {"ann": 12, "bob": 8}, "samples": 8000},
    "events": {"subjects": {"ann": 6, "bob": 4}},
    "pulses": {"gestures": CODED},
    "marked": {},
    "bids": {"subjects": {"ann": 6, "bob": 4}},
    "rows": {"repetitions": [1, 2, 3, 4, 5]},
    "arrays": {},
    "long": {"gestures": {"fist": 2, "open": 2}, "repetitions": [1], "samples": 12000},
    "force": {"gestures": {"1": 5}, "outputs": ["force", "angle"], "samples": 3000},
}


@pytest.mark.parametrize("folder", sorted({*EXAMPLES, *EXPECTED}))
def test_the_example_gives_the_planted_trials(folder, cli):
    build(cli.folder / folder)
    for shown in re.findall(r"^# ([\w/.-]+)", EXAMPLES[folder], re.MULTILINE):
        assert (cli.folder / shown).is_file()
    words = shlex.split(EXAMPLES[folder].replace("\\\n", ""), comments=True)
    summary = json.loads(cli(*words[1:], "--json").out)
    expected = {"gestures": NAMED, "repetitions": [1, 2, 3], "samples": 6000, "sample_rate": 1000} | EXPECTED[folder]
    assert {key: summary[key] for key in expected} == expected and len(summary["channels"]) == 2
