"""`trainer.start_from`: finds the trained network that a fine-tuning starts from, and checks that it fits."""

import hashlib
from pathlib import Path

from emgbio.datasets.trials import Trials
from emgbio.errors import EmgbioError
from emgbio.pipeline.file import find_pipeline, fold_files, load_pipeline
from emgbio.pipeline.fitted import Pipeline


def start_files(run: Path) -> list[Path]:
    return fold_files(run) or [find_pipeline(run)]


def start_digests(run: Path) -> list[str]:
    return [hashlib.sha256(path.read_bytes()).hexdigest() for path in start_files(run)]


def start_file(run: Path, fold: str) -> Path:
    """A run of several folds gives each fold the pipeline of the same name."""
    files = start_files(run)
    if len(files) > 1 and fold not in [path.parent.name for path in files]:
        raise EmgbioError(f"trainer.start_from={run} has several pipelines, and none for {fold}. Name one: {files[0]}")
    return find_pipeline(run, fold) if len(files) > 1 else files[0]


def load_start(run: Path, trials: Trials) -> Pipeline:
    start = load_pipeline(start_files(run)[0])
    if not start.model.has_epochs:
        raise EmgbioError(
            f"trainer.start_from={run} holds model={start.model.name}, which is no network. Train it anew, or use "
            "`emgbio adapt`."
        )
    source, info = start.source, trials.info
    other_names = source.named and info.named and source.channels != trials.channels
    other_unit = source.unit and info.unit and source.unit != info.unit
    alike = (len(source.channels), source.sample_rate) == (len(trials.channels), info.sample_rate)
    if other_names or other_unit or not alike:
        theirs = f"{', '.join(source.channels)} at {source.sample_rate:g} Hz, in {source.unit or 'no stated unit'}"
        ours = f"{', '.join(trials.channels)} at {info.sample_rate:g} Hz, in {info.unit or 'no stated unit'}"
        raise EmgbioError(
            f"trainer.start_from={run} was trained on sensors {theirs}; this data has {ours}. "
            "Choose the same with dataset.sensors, or train anew."
        )
    return start
