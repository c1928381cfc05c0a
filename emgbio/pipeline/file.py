"""A pipeline on disk: tensors in safetensors, settings as JSON beside them, and nothing that runs."""

import json
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

from safetensors import SafetensorError, safe_open
from safetensors.torch import save

from emgbio import __version__
from emgbio.datasets.labels import distinct
from emgbio.errors import EmgbioError, listing
from emgbio.models.base import Model
from emgbio.pipeline.fitted import Pipeline, Source, require_pipeline
from emgbio.pipeline.readout import Probabilities, Readout
from emgbio.registry import rebuild
from emgbio.storage import check_format, file_name, plain, write_bytes
from emgbio.transforms.base import Transform
from emgbio.transforms.layout import Layout
from emgbio.transforms.preprocess import Preprocess
from emgbio.transforms.window import Window

# Format 1 has no readout, electrodes, cohort, linear scorer, bounds of validity, class statistics or correction.
# Format 2 has fewer bounds of validity, and no hashes of its training samples.
FORMAT = 3
FILE_NAME = "pipeline.safetensors"
PARTS: dict[str, type] = {
    "preprocess": Preprocess,
    "window": Window,
    "transform": Transform,
    "layout": Layout,
    "model": Model,
    "readout": Readout,
}


def save_pipeline(pipeline: Pipeline, path: Path | str) -> None:
    require_pipeline(pipeline, "save_pipeline(pipeline, path)")
    description = {
        "format": FORMAT,
        "emgbio": __version__,
        "source": asdict(pipeline.source),
        "classes": pipeline.classes,
        "about": pipeline.about,
        **{part: getattr(pipeline, part).spec() for part in PARTS},
    }
    tensors = {name: tensor.detach().cpu().contiguous().clone() for name, tensor in pipeline.state_dict().items()}
    write_bytes(Path(path), save(tensors, {"emgbio": json.dumps(plain(description))}))


def load_pipeline(path: Path | str, fold: str | None = None) -> Pipeline:
    """Load a pipeline file, or a run folder's pipeline, onto the CPU. `fold` chooses among several."""
    folds, path = Path(path, "folds"), find_pipeline(Path(path), fold)
    try:
        with safe_open(path, "pt") as file:
            description = json.loads(file.metadata()["emgbio"])
            check_format(path, description.get("format"), FORMAT)
            tensors = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118 (not a dict)
        source = {key: _frozen(value) for key, value in description["source"].items()}
        description.setdefault("readout", Probabilities().spec())
        parts: dict[str, Any] = {part: rebuild(description[part], base, path) for part, base in PARTS.items()}
        pipeline = Pipeline(Source(**source), description["classes"], **parts)
        pipeline.load_state_dict(tensors)
        pipeline.about = description["about"]
    except (SafetensorError, KeyError, TypeError, ValueError, AttributeError, RuntimeError) as error:
        raise EmgbioError(
            f"{path} is no emgbio pipeline, or a damaged one. Commands take the run's folder first; "
            "if this is the right file, restore it from a copy or train again."
        ) from error
    if fold and folds not in path.parents and not _is_fold(pipeline.about.get("fold", ""), fold):
        raise EmgbioError(
            f"{path} is the only pipeline here, and is not that of {fold}. Leave out --subject or --fold."
        )
    return pipeline


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def fold_folder(run: Path, fold: str, only: bool) -> Path:
    return run if only else run / "folds" / file_name(fold)


def fold_files(run: Path) -> list[Path]:
    """Empty if the run has one pipeline only."""
    return sorted(run.glob(f"folds/*/{FILE_NAME}"))


def find_pipeline(path: Path, fold: str | None = None) -> Path:
    if (only := path if path.is_file() else path / FILE_NAME).is_file():
        return only
    folds = {found.parent.name: found for found in fold_files(path)}
    if not folds:
        jobs = [*path.glob("runs/chosen-*")] or sorted(found.parent for found in path.glob("**/metrics.json"))
        example = f", such as {jobs[0]}" if jobs else ""
        raise EmgbioError(f"{path} holds no trained pipeline. Give the folder of one finished run{example}.")
    for name in _fold_names(fold):
        if found := folds.get(name) or folds.get(file_name(name)):
            return found
    if fold and len(alike := [found for name, found in folds.items() if _is_fold(name, fold)]) == 1:
        return alike[0]
    missing = f", but none for {fold}" if fold else ""
    offered = listing(distinct(folds), 50)
    raise EmgbioError(f"{path} holds a pipeline for each of {offered}{missing}. Choose one with --subject or --fold.")


def _is_fold(name: str, wanted: str) -> bool:
    """The number 1 also finds subject 01."""
    return name in _fold_names(wanted) or re.sub(r"^(subject_|fold_)0+(?=\d+$)", r"\1", name) in _fold_names(wanted)


def _fold_names(fold: str | None) -> tuple[str, ...]:
    return (fold, f"subject_{fold}", f"fold_{fold}") if fold else ()
