"""Where a command was given, so that jobs in other processes and on other nodes find what it would."""

import os
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

# Not the key of the W&B login: launchers store their jobs in files.
W_AND_B = ("WANDB_BASE_URL", "WANDB_MODE", "WANDB_PROJECT", "WANDB_ENTITY", "WANDB_RUN_GROUP", "WANDB_NAME")


@dataclass(frozen=True)
class Origin:
    folder: Path
    environment: dict[str, str]
    import_paths: list[str]

    @classmethod
    def here(cls) -> "Origin":
        ours = {key: value for key, value in os.environ.items() if key.startswith("EMGBIO_") or key in W_AND_B}
        return cls(Path.cwd(), ours, os.environ.get("PYTHONPATH", "").split(os.pathsep))

    def enter(self) -> None:
        with suppress(OSError):  # a node that lacks it can still work with absolute paths
            os.chdir(self.folder)
        os.environ.update(self.environment)
        sys.path += [path for path in self.import_paths if path and path not in sys.path]
