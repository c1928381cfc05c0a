"""`emgbio adapt`: a trained run, fitted to new recordings."""

import argparse
import logging
from pathlib import Path
from typing import Any

from emgbio.cli.reading import add_reading_options, reading_options
from emgbio.cli.run_arguments import add_run, open_run
from emgbio.errors import EmgbioError
from emgbio.outputs import check_suffix

LABELLING = ("pattern", "manifest", "events", "label_column", "label_file", "target")
log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_run(parser)
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="a few seconds of each gesture; for labels, add settings of dataset=files, such as "
        "dataset.pattern={gesture}.csv or dataset.events={stem}_events.csv",
    )
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="NEW", help="a folder for the result")
    parser.add_argument(
        "--unlabelled", action="store_true", help="use no labels, even where a setting or BIDS gives some"
    )
    add_reading_options(parser)


def run(args: argparse.Namespace) -> int:
    from emgbio.datasets.files.entries import unnamed_note
    from emgbio.deployment.adapting import adapt, require_adaptable
    from emgbio.formats import read_recording
    from emgbio.pipeline.file import save_pipeline

    pipeline = open_run(args, require_adaptable)
    target = _target(args.output)
    settings = [word for word in args.files if word.startswith("dataset.") and "=" in word]
    paths = [Path(word) for word in args.files if word not in settings]
    dataset = _files(args, settings, pipeline.source.sample_rate)
    in_bids = any(path.name.startswith("sub-") and "_emg." in path.name for path in paths)
    if not args.unlabelled and (in_bids or any(dataset.settings[key] is not None for key in LABELLING)):
        trials = dataset.load_files(paths)
        for line in (*trials.notes, *trials.info.caveats):
            if line != unnamed_note("subject"):  # the pipeline is one person's
                log.info("%s", line)
        adapted = adapt(pipeline, trials)
    elif settings:
        raise EmgbioError(f"{settings[0]} is for labelled files. For others, use the options of emgbio adapt --help.")
    else:
        recordings = [read_recording(path, reading_options(args)) for path in paths]
        if not args.unlabelled and any("(label)" in note for each in recordings for note in each.notes):
            log.info("The files seem to have labels. To adapt with them, name their column with --label-column.")
        adapted = adapt(pipeline, recordings)
    earlier = ", which replaces an earlier adaptation" if target.exists() else ""
    save_pipeline(adapted, target)
    found = adapted.about["adaptation"]
    print(f"Adaptation ({found['method']}): {found['said']}.\nPipeline: {args.output}{earlier}")
    if not found["adapted"]:
        log.warning("That pipeline is the trained one, unchanged. Record a few seconds of every gesture to adapt on.")
    return 0


def _target(output: Path) -> Path:
    """Return the file to write for --output, which is a folder or a safetensors file.

    Only an earlier adaptation may be replaced, since that can be made again from its run.
    """
    from emgbio.pipeline.file import FILE_NAME, PIPELINE_FILE, stored_about

    is_file_name = output.suffix.lower() in PIPELINE_FILE.suffixes and not output.is_dir()
    target = output if is_file_name else output / FILE_NAME
    holds_something = target.is_file() and target.stat().st_size > 0
    is_other_file = holds_something and "adaptation" not in (stored_about(target) or {})
    if is_other_file or (output / "config.yaml").exists() or (output.is_file() and not is_file_name):
        raise EmgbioError(f"{output} exists, and is no earlier adaptation. Give --output a new name.")
    if not output.is_dir():
        check_suffix(output, PIPELINE_FILE.name, PIPELINE_FILE.suffixes)
    PIPELINE_FILE.check(target)
    return target


def _files(args: argparse.Namespace, settings: list[str], model_rate: float) -> Any:
    from emgbio.config.build import build_dataset
    from emgbio.config.compose import as_dict, compose_config

    config = as_dict(compose_config(["dataset=files", *settings]))
    given = {key: value for key, value in vars(reading_options(args)).items() if value}
    config["dataset"] |= {key: list(value) if isinstance(value, tuple) else value for key, value in given.items()}
    config["dataset"]["sample_rate"] = config["dataset"]["sample_rate"] or model_rate
    return build_dataset(config)
