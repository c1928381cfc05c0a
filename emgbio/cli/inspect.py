"""`emgbio inspect`: what was read from a file or a dataset, and what looks wrong."""

import argparse
import json
import re
from dataclasses import fields
from pathlib import Path
from typing import Any

from emgbio.cli.reading import add_reading_options, reading_options
from emgbio.errors import EmgbioError, listing

Summary = dict[str, Any]
_LABELS = ("subject", "session", "gesture")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("what", nargs="+", metavar="FILE | dataset=...", help="recordings, or a dataset's settings")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("--plot", type=Path, metavar="PNG", help="draw the file, or the dataset's first trial")
    add_reading_options(parser)


def run(args: argparse.Namespace) -> int:
    from emgbio.storage import plain

    files = [word for word in args.what if not re.match(r"[+~]*[\w.]+=", word) or Path(word).is_file()]
    if files and len(files) < len(args.what):
        raise EmgbioError(
            f"inspect takes files or a dataset's settings, but got both ({listing(args.what)}). "
            "For a file, use options such as --sample-rate 1000."
        )
    if args.plot and len(files) > 1:
        raise EmgbioError("--plot draws one recording. Name one file.")
    summaries = [_inspect_file(Path(name), args) for name in files] or [_inspect_dataset(args)]
    if args.json:
        print(json.dumps(plain(summaries if len(summaries) > 1 else summaries[0]), indent=1))
    else:
        print("\n\n".join("\n".join(_lines(summary)) for summary in summaries))
    return 0


def _inspect_file(path: Path, args: argparse.Namespace) -> Summary:
    from collections import Counter

    from emgbio.datasets.quality import check_signal
    from emgbio.formats import read_recording

    recording = read_recording(path, reading_options(args))
    rate, samples = recording.sample_rate, recording.signal.shape[1]
    _plot(args.plot, recording.signal, rate, recording.channels, path.name)
    summary = {
        "source": str(path),
        "channels": recording.channels,
        "sample_rate": rate,
        "samples": samples,
        "seconds": samples / rate if rate else None,
        "unit": recording.unit,
        "minimum": recording.signal.min(axis=1),
        "maximum": recording.signal.max(axis=1),
        "notes": recording.notes,
        "warnings": check_signal(recording.signal, rate, recording.channels),
    }
    if recording.labels is not None:
        summary["labels"] = Counter(recording.labels)
    return summary


def _inspect_dataset(args: argparse.Namespace) -> Summary:
    from emgbio.config.build import load_trials
    from emgbio.config.compose import compose_config
    from emgbio.datasets.labels import distinct
    from emgbio.datasets.quality import check_trials

    options = reading_options(args)
    if given := [field.name for field in fields(options) if getattr(options, field.name)]:
        raise EmgbioError(f"--{given[0].replace('_', '-')} is for a file. For a dataset, set dataset.{given[0]}.")
    trials = load_trials(compose_config(args.what))
    table, info = trials.table, trials.info
    _plot(args.plot, trials.signal(0), info.sample_rate, trials.channels, table["source"].iloc[0])
    summary = {
        "source": trials.summary(),
        "channels": trials.channels,
        "sample_rate": info.sample_rate,
        "samples": table["samples"].sum(),
        "seconds": table["samples"].sum() / info.sample_rate,
        "unit": info.unit,
        "trials": len(trials),
        "trial_seconds": (table["samples"].agg(["min", "median", "max"]) / info.sample_rate).to_dict(),
        "notes": trials.notes,
        "warnings": [*info.caveats, *check_trials(trials)],
    }
    for label in _LABELS:
        counts = table[label].value_counts()
        summary[f"{label}s"] = {name: counts[name] for name in distinct(counts.index)}
    summary["design"] = table.groupby(list(_LABELS), sort=False).size().reset_index(name="trials").to_dict("records")
    return summary


def _plot(path: Path | None, signal: Any, rate: float | None, channels: tuple[str, ...], title: str) -> None:
    if path:
        from emgbio.reporting.signals import save_figure, signal_figure

        save_figure(signal_figure(signal, rate, channels, title), path)


def _lines(summary: Summary) -> list[str]:
    rate = summary["sample_rate"]
    facts = {
        "channels": f"{len(summary['channels'])}: {listing(summary['channels'], 64)}",
        "rate": f"{rate:.10g} Hz" if rate else "not stated; give it with --sample-rate",
        "length": f"{summary['samples']} samples" + (f", {summary['seconds']:.6g} s" if rate else ""),
        "unit": summary["unit"] or "not stated",
    }
    if "minimum" in summary:
        facts["values"] = f"{summary['minimum'].min():.6g} to {summary['maximum'].max():.6g}"
    if "labels" in summary:
        facts["labels"] = listing((f"{name or 'none'} ({n} samples)" for name, n in summary["labels"].items()), 40)
    if "trials" in summary:
        facts["trials"] = "{0}, of {min:.3g} to {max:.3g} s".format(summary["trials"], **summary["trial_seconds"])
        for label in _LABELS:
            facts[f"{label}s"] = listing((f"{name} ({n} trials)" for name, n in summary[f"{label}s"].items()), 60)
    lines = [summary["source"], *(f"  {name:<9}{text}" for name, text in facts.items())]
    lines += [f"Note: {note}" for note in summary["notes"]]
    return lines + ([f"Warning: {warning}" for warning in summary["warnings"]] or ["No faults found in the signals."])
