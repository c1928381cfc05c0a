"""A run's output folder: what it holds, whether it is finished, and whose it is."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import yaml
from filelock import FileLock, Timeout

from emgbio.errors import EmgbioError, listing
from emgbio.storage import read_json, write_json, write_text

FORMAT = 1
STATE = "run.json"
OUTPUTS = (
    *("config.yaml", "metrics.json", "predictions.csv", "trials.csv", "report.html", "wandb"),
    *("explanation.json", "explanation.h5", "pipeline.safetensors", "folds"),
    *("checkpoint.pt", "checkpoint.half1.pt", "checkpoint.half2.pt", STATE),
)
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


def refuse_foreign(folder: Path, names: tuple[str, ...]) -> None:
    """Files of these names that no run or study wrote are the user's, and stay where they are."""
    foreign = [name for name in names if (folder / name).exists()]
    if foreign and not any((folder / marker).exists() for marker in (STATE, "study.json")):
        raise EmgbioError(f"output_dir={folder} holds files of your own ({listing(foreign)}). Choose another folder.")


def set_aside(folder: Path, names: tuple[str, ...]) -> None:
    """Move what other settings left in `folder` to `earlier/N`, so that nothing is overwritten or mistaken."""
    if present := [folder / name for name in names if (folder / name).exists()]:
        shelf = next(path for number in count(1) if not (path := folder / "earlier" / str(number)).exists())
        shelf.mkdir(parents=True)
        for path in present:
            path.replace(shelf / path.name)
        log.warning("%s held results of other settings or data. They are now in %s.", folder, shelf)


class RunFolder:
    """Fingerprints say what a folder holds: its `data` and folds, the `training`, and the `outputs` made of it."""

    def __init__(self, path: Path, data: str, training: str, outputs: str) -> None:
        self.path, self.data, self.training, self.outputs = path, data, training, outputs
        self._state = read_json(path / STATE, FORMAT) if (path / STATE).exists() else {}

    @property
    def finished(self) -> bool:
        same = (self._state.get("training"), self._state.get("outputs")) == (self.training, self.outputs)
        return same and all((self.path / name).exists() for name in self._state["files"])

    def adopt_training(self) -> None:
        """Take the stored pipelines as they are, whichever release made them, if the data is still theirs."""
        if self._state.get("data") != self.data or not self._state.get("outputs"):
            raise EmgbioError(f"{self.path} is unfinished, or its data has changed since. Train it again.")
        self.training = self._state["training"]

    def begin(self, config: dict[str, Any]) -> None:
        if self._state.get("training") != self.training:
            refuse_foreign(self.path, OUTPUTS)
            set_aside(self.path, OUTPUTS)
            self._write_state(outputs=None)
        write_text(self.path / "config.yaml", yaml.safe_dump(config, sort_keys=False, allow_unicode=True))

    def finish(self) -> None:
        files = [name for name in OUTPUTS if (self.path / name).exists() and name != "wandb"]
        files += [str(path.relative_to(self.path)) for path in self.path.glob("folds/*/*.safetensors")]
        self._write_state(outputs=self.outputs, files=files)

    def _write_state(self, **progress: Any) -> None:
        write_json(self.path / STATE, {"format": FORMAT, "data": self.data, "training": self.training, **progress})
