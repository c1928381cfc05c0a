"""`emgbio inspect`: what was read from a file or a dataset and what looks wrong, or how to read a folder."""

import argparse
import json
import re
import shlex
from dataclasses import fields
from pathlib import Path
from typing import Any

from emgbio.cli.reading import add_reading_options, reading_options
from emgbio.errors import EmgbioError, listing

Summary = dict[str, Any]
_LABELS = ("subject", "session", "gesture")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "what",
        nargs="+",
        metavar="FILE | FOLDER | dataset=...",
        help="recordings, a folder to propose settings for, or a dataset's settings",
    )
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("--plot", type=Path, metavar="PNG", help="draw the file, or the dataset's first trial")
    add_reading_options(parser)


def run(args: argparse.Namespace) -> int:
    from emgbio.storage import plain

    files = [word for word in args.what if not re.match(r"[+~]*[\w.]+=", word) or Path(word).exists()]
    if files and len(files) < len(args.what):
        raise EmgbioError(
            f"inspect takes files or a dataset's settings, but got both ({listing(args.what)}). "
            "For a file or a folder, use options such as --sample-rate 1000."
        )
    if args.plot and len(files) > 1:
        raise EmgbioError("--plot draws one recording. Name one file.")
    summaries = [_inspect_path(Path(name), args) for name in files] or [_inspect_dataset(args)]
    if args.json:
        print(json.dumps(plain(summaries if len(summaries) > 1 else summaries[0]), indent=1))
    else:
        print("\n\n".join("\n".join(_lines(summary)) for summary in summaries))
    return 0


def _inspect_path(path: Path, args: argparse.Namespace) -> Summary:
    from emgbio.formats.archives import ARCHIVE_SUFFIXES

    holds_files = path.is_dir() or (path.is_file() and path.name.lower().endswith(ARCHIVE_SUFFIXES))
    return _inspect_folder(path, args) if holds_files else _inspect_file(path, args)


def _inspect_folder(root: Path, args: argparse.Namespace) -> Summary:
    from emgbio.datasets.files.proposal import propose

    if args.plot:
        raise EmgbioError(f"--plot draws one recording, but {root} holds many. Name one file.")
    options = reading_options(args)
    proposal = propose(root, options)
    settings = {"root": root, **proposal.settings, **{key: value for key, value in vars(options).items() if value}}
    words = ["dataset=files", *(f"dataset.{key}={_as_override(value)}" for key, value in settings.items())]
    return {
        "source": str(root),
        "files": proposal.files,
        "labels": proposal.labels,
        "settings": settings,
        "command": shlex.join(["emgbio", "inspect", *words]),
        "notes": proposal.notes,
    }


def _as_override(value: object) -> str:
    """A value in the grammar of Hydra's command line."""
    if isinstance(value, tuple):
        return f"[{','.join(item if item.isdecimal() else _as_override(item) for item in value)}]"
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{value:.10g}"
    text = str(value).replace("${", "\\${").replace('"', '\\"')
    return text if re.fullmatch(r"[\w./-]+", text, re.ASCII) and not re.fullmatch(r"[\d._-]+", text) else f'"{text}"'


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
        "warnings": [*recording.warnings, *check_signal(recording.signal, rate, recording.channels)],
    }
    if recording.labels is not None:
        summary["labels"] = Counter(recording.labels)
    return summary


def _inspect_dataset(args: argparse.Namespace) -> Summary:
    from emgbio.config.build import load_trials
    from emgbio.config.compose import compose_config
    from emgbio.datasets.idle import check_idle
    from emgbio.datasets.labels import distinct
    from emgbio.datasets.quality import check_trials

    options = reading_options(args)
    if given := [field.name for field in fields(options) if getattr(options, field.name)]:
        raise EmgbioError(f"--{given[0].replace('_', '-')} is for a file. For a dataset, set dataset.{given[0]}.")
    config = compose_config(args.what)
    trials = load_trials(config)
    table, info = trials.table, trials.info
    # With a continuous target, idle samples are data like any other.
    idle = [] if info.outputs or config.preprocess.get("onset") == "detect" else check_idle(trials)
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
        "warnings": [*info.caveats, *check_trials(trials), *idle],
        "repetitions": sorted(set(table["repetition"])),
        "fields": {name: distinct(table[name]) for name in info.fields},
        "outputs": info.outputs,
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


def _folder_lines(summary: Summary) -> list[str]:
    return [
        f"{summary['source']}: {summary['files']} recording(s)",
        *(f"  {name:<12}{len(values)}: {listing(values)}" for name, values in summary["labels"].items()),
        *(f"Note: {note}" for note in summary["notes"]),
        "This shows the trials; with `python -m emgbio` in place of `emgbio inspect`, it trains:",
        summary["command"],
    ]


def _lines(summary: Summary) -> list[str]:
    if "command" in summary:
        return _folder_lines(summary)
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
        facts |= {name: listing(labels, 60) for name, labels in summary["fields"].items() if name not in facts}
        facts |= {"target": listing(summary["outputs"], 64)} if summary["outputs"] else {}
    lines = [summary["source"], *(f"  {name:<8} {text}" for name, text in facts.items())]
    lines += [f"Note: {note}" for note in summary["notes"]]
    return lines + ([f"Warning: {warning}" for warning in summary["warnings"]] or ["No faults found in the signals."])
