"""The gallery file: a template per person, readable only by its owner, replaced whole or not at all."""

import glob
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from filelock import FileLock
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from emgbio.errors import EmgbioError, suggestion
from emgbio.storage import check_format, write_bytes

FORMAT = 1
OWNER_ONLY = 0o600


@dataclass
class Templates:
    """`people` maps names to the mean embedding of their recordings and the number of those."""

    model: str  # the fingerprint of the pipeline that made them
    people: dict[str, tuple[np.ndarray, int]] = field(default_factory=dict)

    def require(self, name: str, path: Path) -> None:
        if name not in self.people:
            hint = suggestion(name, self.people) if self.people else "Nobody is."
            raise EmgbioError(f"{name} is not enrolled in {path}. {hint}")


def read_templates(path: Path) -> Templates:
    if not path.is_file():
        raise EmgbioError(f"There is no gallery at {path}. Check the path, or enroll somebody first.")
    try:
        with safe_open(path, "numpy") as file:
            about = json.loads(file.metadata()["emgbio_gallery"])
            check_format(path, about.get("format"), FORMAT)
            people = {name: (file.get_tensor(str(row)), count) for row, (name, count) in enumerate(about["people"])}
        return Templates(about["model"], people)
    except (SafetensorError, KeyError, TypeError, ValueError, AttributeError) as error:
        raise EmgbioError(f"{path} is damaged or is no gallery. Check the path, or restore it from a copy.") from error


@contextmanager
def editing(path: Path, model: str | None = None) -> Iterator[Templates]:
    """The templates, under a lock, written back if the block succeeds. With `model`, a new gallery may start."""
    path = path.resolve()  # replacing a link would leave the old templates behind it
    if model is None:
        read_templates(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(path.with_name(f".{path.name}.lock"), mode=OWNER_ONLY):
        templates = Templates(model) if model and not path.exists() else read_templates(path)
        yield templates
        people = [[name, count] for name, (_, count) in templates.people.items()]
        tensors = {str(row): vector.astype(np.float32) for row, (vector, _) in enumerate(templates.people.values())}
        about = json.dumps({"format": FORMAT, "model": templates.model, "people": people})
        write_bytes(path, save(tensors, {"emgbio_gallery": about}), OWNER_ONLY)
        for abandoned in path.parent.glob(f".{glob.escape(path.name)}.*.partial"):  # by a killed writer
            abandoned.unlink()


def forget(path: Path | str, name: str) -> None:
    """Remove a person's template from the gallery file. This needs no model."""
    with editing(Path(path)) as templates:
        templates.require(name, Path(path))
        del templates.people[name]
