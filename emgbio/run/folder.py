"""A run's output folder: what it holds, whether it is finished, and whose it is."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from filelock import FileLock, Timeout

from emgbio.errors import EmgbioError
from emgbio.evaluation.scoring import Scored
from emgbio.storage import read_json, write_csv, write_json, write_text

FORMAT = 1
STATE = "run.json"
OUTPUTS = (
    *("config.yaml", "metrics.json", "predictions.csv", "trials.csv", "report.html", "explanation.json"),
    *("explanation.h5", "pipeline.safetensors", "checkpoint.pt", "checkpoint.calibration.pt", "folds", "wandb", STATE),
)
TRIAL_COLUMNS = ("subject", "session", "gesture", "repetition")
log = logging.getLogger(__name__)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / ".lock", timeout=0)
        lock.acquire()
    except Timeout:
        raise EmgbioError(f"Another run is writing to {folder}. Wait for it, or choose another output_dir.") from None
    except OSError as error:
        raise EmgbioError(f"Cannot write to output_dir={folder}: {error.strerror}. Choose another.") from error
    try:
        yield
    finally:
        lock.release()


def set_aside(folder: Path, names: tuple[str, ...]) -> None:
    """Move what other settings left in `folder` to `earlier/N`, so that nothing is overwritten or mistaken."""
    if present := [folder / name for name in names if (folder / name).exists()]:
        shelf = next(path for number in count(1) if not (path := folder / "earlier" / str(number)).exists())
        shelf.mkdir(parents=True)
        for path in present:
            path.replace(shelf / path.name)
        log.warning("%s held results of other settings or data. They are now in %s.", folder, shelf)


class RunFolder:
    """`training` identifies what is trained and scored; `outputs` what is made of it, such as explanations."""

    def __init__(self, path: Path, training: str, outputs: str) -> None:
        self.path, self.training, self.outputs = path, training, outputs
        self._state = read_json(path / STATE, FORMAT) if (path / STATE).exists() else {}

    @property
    def trained(self) -> bool:
        return self._state.get("training") == self.training and self._state.get("outputs") is not None

    @property
    def finished(self) -> bool:
        files = (self.path / name for name in self._state.get("files", ()))
        return self.trained and self._state["outputs"] == self.outputs and all(map(Path.exists, files))

    def begin(self, config: dict[str, Any]) -> None:
        if self._state.get("training") != self.training:
            set_aside(self.path, OUTPUTS)
            write_json(self.path / STATE, {"format": FORMAT, "training": self.training, "outputs": None})
        write_text(self.path / "config.yaml", yaml.safe_dump(config, sort_keys=False, allow_unicode=True))

    def finish(self) -> None:
        files = [name for name in OUTPUTS if (self.path / name).exists() and name != "wandb"]
        files += [str(path.relative_to(self.path)) for path in self.path.glob("folds/*/*.safetensors")]
        write_json(
            self.path / STATE, {"format": FORMAT, "training": self.training, "outputs": self.outputs, "files": files}
        )


def write_predictions(folder: Path, folds: list[Scored], marks: dict[str, bool]) -> None:
    """A row per window in `predictions.csv`, and per trial in `trials.csv`. True `marks` become columns."""
    flags = {name: True for name, raised in marks.items() if raised}
    windows, trials = [], []
    for scored in folds:
        names, votes = np.array(scored.classes, dtype=object), scored.votes()
        heads = [
            {"fold": scored.fold, "trial": row["digest"], **{key: row[key] for key in TRIAL_COLUMNS}, "true": truth}
            for row, truth in zip(scored.table.to_dict("records"), names[scored.labels], strict=True)
        ]
        columns = (scored.owner.tolist(), scored.start_ms.tolist(), names[scored.predicted], scored.confidence.tolist())
        windows += [
            heads[owner] | {"predicted": name, "score": round(best, 6), "start_ms": start} | flags
            for owner, start, name, best in zip(*columns, strict=True)
        ]
        trials += [
            head
            | {"predicted": names[scores.argmax()], "score": round(float(scores.max()), 6)}
            | {"windows": int(row.sum()), "correct_windows": int(row[label])}
            | flags
            for head, scores, row, label in zip(heads, scored.trial_scores, votes, scored.labels, strict=True)
        ]
    write_csv(folder / "predictions.csv", windows)
    write_csv(folder / "trials.csv", trials)
