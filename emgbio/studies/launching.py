"""Hands jobs to Hydra's launcher. A job's folder is named after its settings, so finished work is found again."""

import logging
import os
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from hydra._internal.callbacks import Callbacks
from hydra._internal.hydra import Hydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.errors import HydraException
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig

from emgbio.config.compose import CONFIG_NAME, as_dict, compose_with, override, parse
from emgbio.config.conditions import apply_conditions
from emgbio.console import log_to_terminal
from emgbio.errors import EmgbioError
from emgbio.run.record import Record
from emgbio.storage import NO_ROOM, CannotWrite, cannot_write, fingerprint

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outcome:
    """A job that ended with a `record`, or with an `error`."""

    label: str
    record: Record | None
    error: str | None = None
    out_of_room: bool = False

    def score(self, metric: str) -> float | None:
        return self.record.score(metric) if self.record else None

    def row(self) -> dict[str, Any]:
        if not self.record:
            return {"job": self.label, "scored on": "nothing: it failed"}
        return {"job": self.label, "scored on": self.record.metrics["split"], **self.record.brief()}


def _job(root: Path, group: str, swept: tuple[str, ...], config: DictConfig) -> Outcome:
    """Runs wherever the launcher puts it. It returns its failure, since raising would end the other jobs."""
    log_to_terminal()
    own = [line for line in HydraConfig.get().overrides.task if line.partition("=")[0].lstrip("+~") in swept]
    label = str(config.tags.get("job") or " ".join(own) or "run")
    try:
        from emgbio.run.job import job_folder, run_job

        apply_conditions(config, HydraConfig.get())
        settings = as_dict(config)
        settings["tags"]["job"] = label
        folder = job_folder(root, label, settings)
        metrics = run_job(settings, folder, group, quiet=not swept or HydraConfig.get().job.num != 0)
        split, main = metrics["split"], metrics["main_metric"]
        log.info("%s: %s %s %.4f", label, split, main, metrics[split][main])
        return Outcome(label, Record(folder))
    except (EmgbioError, OSError) as error:
        if isinstance(error, CannotWrite) or getattr(error, "errno", None) in NO_ROOM:
            return Outcome(
                label, None, str(error if isinstance(error, CannotWrite) else cannot_write(root, error)), True
            )
        return Outcome(label, None, str(error))
    except Exception:
        return Outcome(label, None, traceback.format_exc())


def group_name(folder: Path) -> str:
    """The same when a sweep is resumed, and different for folders that only share a name."""
    return f"{folder.absolute().name}-{fingerprint(folder.absolute())[:6]}"


@contextmanager
def _launching(config: DictConfig) -> Iterator[None]:
    launcher = config.hydra.runtime.choices["hydra/launcher"]
    os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
    if launcher == "submitit_local":  # it starts all jobs at once; joblib and Ray share out the cores themselves
        os.environ.setdefault("OMP_NUM_THREADS", str(config.hydra.launcher.cpus_per_task or 1))
    try:
        yield
    except HydraException as error:
        raise EmgbioError(f"A job's settings do not fit together. {' '.join(str(error).splitlines()[:1])}") from error
    except EmgbioError:
        raise
    except Exception as error:
        if launcher == "basic":
            raise
        raise EmgbioError(
            f"The {launcher} launcher stopped ({type(error).__name__}: {str(error).strip()[:300]}). A job may have run "
            "out of memory or time. Run again with the same output_dir to redo only what is unfinished."
        ) from error


def _reported(outcomes: list[Outcome]) -> list[Outcome]:
    if full := [outcome.error for outcome in outcomes if outcome.out_of_room]:
        raise EmgbioError(full[0])  # no fault of the jobs, so no study may count it against them
    for outcome in outcomes:
        if outcome.error:
            log.warning("The job %s failed: %s", outcome.label, outcome.error)
    return outcomes


def multirun(hydra: Hydra, overrides: list[str], folder: Path) -> list[Outcome]:
    overrides = [*overrides, override("output_dir", folder.absolute())]
    config = compose_with(hydra, overrides, RunMode.MULTIRUN)
    swept = (
        *(each.key_or_group for each in parse(overrides) if each.is_sweep_override()),
        *(config.hydra.sweeper.get("params") or ()),
    )
    with _launching(config):
        batches = hydra.multirun(CONFIG_NAME, partial(_job, folder.absolute(), group_name(folder), swept), overrides)
    return _reported([job.return_value for batch in batches for job in batch])


class Launcher:
    """Runs batch after batch on the launcher that `overrides` choose."""

    def __init__(self, hydra: Hydra, overrides: list[str], folder: Path) -> None:
        self._place = override("output_dir", folder.absolute())
        self._config = compose_with(hydra, [*overrides, self._place], RunMode.MULTIRUN)
        self._launcher = Plugins.instance().instantiate_launcher(
            hydra_context=HydraContext(hydra.config_loader, Callbacks(self._config)),
            task_function=partial(_job, folder.absolute() / "runs", group_name(folder), ()),
            config=self._config,
        )
        self._launched = 0

    def launch(self, jobs: Sequence[list[str]]) -> list[Outcome]:
        if not jobs:
            return []
        with _launching(self._config):
            returned = self._launcher.launch([[*job, self._place] for job in jobs], self._launched)
        self._launched += len(jobs)
        return _reported([job.return_value for job in returned])
