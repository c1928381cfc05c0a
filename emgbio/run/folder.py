"""A run's output folder: what it holds, whether it is finished, and whose it is."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import yaml
from filelock import FileLock, Timeout

from emgbio.errors import EmgbioError, listing
from emgbio.fingerprints import own_code
from emgbio.storage import read_json, write_bytes, write_json, write_text

FORMAT = 2  # in format 1, `training` depended on the release, and so cannot be compared
STATE = "run.json"
RESULTS = ("metrics.json", "predictions.csv", "trials.csv", "report.html", "explanation.json", "explanation.h5")
CHECKPOINTS = ("checkpoint.pt", "checkpoint.half1.pt", "checkpoint.half2.pt")
OUTPUTS = ("config.yaml", *RESULTS, "wandb", "pipeline.safetensors", "folds", *CHECKPOINTS, STATE)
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


def _new_shelf(folder: Path) -> Path:
    shelf = next(path for number in count(1) if not (path := folder / "earlier" / str(number)).exists())
    shelf.mkdir(parents=True)
    return shelf


def set_aside(folder: Path, names: tuple[str, ...]) -> None:
    """Move what other settings left in `folder` to `earlier/N`, so that nothing is overwritten or mistaken."""
    if present := [folder / name for name in names if (folder / name).exists()]:
        shelf = _new_shelf(folder)
        for path in present:
            path.replace(shelf / path.name)
        log.warning("%s held results of other settings or data. They are now in %s.", folder, shelf)


def _copy_aside(folder: Path, names: tuple[str, ...]) -> None:
    shelf = _new_shelf(folder)
    for path in (folder / name for name in ("config.yaml", *names) if (folder / name).exists()):
        write_bytes(shelf / path.name, path.read_bytes())
    log.info("%s is scored again by this release. A copy of its results is in %s.", folder, shelf)


class RunFolder:
    """Fingerprints say what a folder holds: its `data` and folds, the `training`, and the `outputs` made of it.

    Training that another release did with the same settings is kept, and scored again by this one.
    """

    def __init__(self, path: Path, data: str, training: str, outputs: str) -> None:
        self.path, self.data, self.training, self.outputs = path, data, training, outputs
        self._state = read_json(path / STATE, FORMAT) if (path / STATE).exists() else {}

    @property
    def finished(self) -> bool:
        stored = [self._state.get(key) for key in ("training", "outputs", "scored_by")]
        same = stored == [self.training, self.outputs, own_code()]
        return same and all((self.path / name).exists() for name in self._state["files"])

    @property
    def overrides(self) -> list[str] | None:
        """The words of the command that made it."""
        return self._state.get("overrides")

    @property
    def is_of_format_1(self) -> bool:
        return self._state.get("format") == 1

    @property
    def has_this_data(self) -> bool:
        return self._state.get("data") == self.data

    @property
    def trained_by_another_release(self) -> bool:
        return self._state.get("training") == self.training and self._state.get("trained_by") != own_code()

    def vouch_for_training(self) -> None:
        """The stored training is known by other means to be of these settings."""
        self._state["training"] = self.training

    def adopt_training(self) -> None:
        """Take the stored pipelines as they are, whatever made them, if the data is still theirs."""
        if not self.has_this_data or not (self.path / "metrics.json").exists():
            raise EmgbioError(f"{self.path} is unfinished, or its data has changed since. Train it again.")
        if self.is_of_format_1:
            self.vouch_for_training()
        self.training = self._state["training"]

    def begin(self, config: dict[str, Any], overrides: Sequence[str] | None) -> None:
        if self._state.get("training") != self.training:
            refuse_foreign(self.path, OUTPUTS)
            set_aside(self.path, OUTPUTS)
            self._state = {"trained_by": own_code()}
        elif self._state.get("outputs"):
            self._refuse_added_files()
            if self._state.get("scored_by") != own_code():
                _copy_aside(self.path, RESULTS)
        self._state["overrides"] = self.overrides if overrides is None else list(overrides)
        self._write_state(outputs=None)
        write_text(self.path / "config.yaml", yaml.safe_dump(config, sort_keys=False, allow_unicode=True))

    def _refuse_added_files(self) -> None:
        """Refuse to go on with a finished run if somebody has since added a file under the name of a result."""
        added = [name for name in RESULTS if (self.path / name).exists() and name not in self._state["files"]]
        if added:
            raise EmgbioError(
                f"{self.path} holds {listing(added)}, which this run did not write and might now replace. "
                "Rename or move that first."
            )

    def finish(self) -> None:
        files = [name for name in OUTPUTS if (self.path / name).exists() and name != "wandb"]
        files += [str(path.relative_to(self.path)) for path in self.path.glob("folds/*/*.safetensors")]
        self._write_state(outputs=self.outputs, scored_by=own_code(), files=files)

    def _write_state(self, **progress: Any) -> None:
        training = {"data": self.data, "training": self.training, "trained_by": self._state.get("trained_by")}
        write_json(self.path / STATE, {"format": FORMAT, **training, "overrides": self.overrides, **progress})
