"""Sends a run's settings, curves, figures and results to W&B. A failure there never ends the run."""

import io
import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

from emgbio.component import Component
from emgbio.reporting.page import Section
from emgbio.reporting.tables import Rows, columns_of
from emgbio.storage import plain

log = logging.getLogger(__name__)


class Session:
    """Records nothing."""

    def epoch(self, fold: str, record: dict[str, float]) -> None:
        pass

    def results(self, figures: dict[str, Any], sections: list[Section], table: Rows = ()) -> None:
        pass


class Tracker(Component):
    group = "logger"
    name = "none"

    @contextmanager
    def session(self, folder: Path, name: str, group: str | None, settings: dict[str, Any]) -> Iterator[Session]:
        yield Session()


def _key(name: str) -> str:
    """W&B can only sort and filter by names of letters, digits and underscores."""
    return re.sub(r"\W", "_", name, flags=re.ASCII)


class _WandbSession(Session):
    def __init__(self, personal_figures: bool) -> None:
        self.run: Any = None
        self._personal_figures = personal_figures
        self._folds: set[str] = set()

    @contextmanager
    def guarded(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            log.warning("W&B failed, and the run goes on without it: %s", str(error).strip().partition("\n")[0])
            run, self.run = self.run, None
            if run:
                with self.guarded():
                    run.finish(exit_code=1)

    def epoch(self, fold: str, record: dict[str, float]) -> None:
        if not self.run:
            return
        with self.guarded():
            prefix = _key(fold)
            if prefix not in self._folds:
                self._folds.add(prefix)
                self.run.define_metric(f"{prefix}/*", step_metric=f"{prefix}/epoch")
            self.run.log({f"{prefix}/{key}": value for key, value in record.items()})

    def results(self, figures: dict[str, Any], sections: list[Section], table: Rows = ()) -> None:
        if not self.run:
            return
        with self.guarded():
            import wandb
            from PIL import Image

            record = {_key(key): value for key, value in plain(figures).items()}
            for picture in (picture for section in sections for picture in section.pictures):
                if self._personal_figures or not picture.personal:
                    record[f"figures/{picture.name}"] = wandb.Image(
                        Image.open(io.BytesIO(picture.png)), caption=picture.caption
                    )
            if columns := columns_of(table):
                cells = [[row.get(column) for column in columns] for row in plain(table)]
                record["study"] = wandb.Table(columns=list(columns), data=cells, allow_mixed_types=True)
            self.run.log(record)


class WandB(Tracker):
    """Offline, runs are files under the output folder. `personal_figures` adds those that show signals."""

    def __init__(
        self,
        mode: Literal["offline", "online", "disabled"] = "offline",
        project: str = "emgbio",
        entity: str | None = None,
        group: str | None = None,
        name: str | None = None,
        personal_figures: bool = False,
    ) -> None:
        super().__init__()
        self.mode, self.project, self.entity, self.personal_figures = mode, project, entity, personal_figures
        self.run_group, self.run_name = group, name

    @contextmanager
    def session(self, folder: Path, name: str, group: str | None, settings: dict[str, Any]) -> Iterator[Session]:
        session = _WandbSession(self.personal_figures)
        with session.guarded():
            os.environ.setdefault("WANDB_ERROR_REPORTING", "false")
            import wandb

            session.run = wandb.init(
                mode=self.mode,
                dir=folder,
                project=self.project,
                entity=self.entity,
                group=self.run_group or group,
                name=self.run_name or name,
                config={_key(key): value for key, value in plain(settings).items()},
                reinit="create_new",
                settings=wandb.Settings(
                    silent=self.mode != "online",
                    console="off",
                    disable_git=True,
                    disable_code=True,
                    disable_job_creation=True,
                    login_timeout=30,
                    x_disable_meta=True,
                    x_disable_stats=self.mode != "online",
                    x_save_requirements=False,
                ),
            )
        failed = True
        try:
            yield session
            failed = False
        finally:
            if run := session.run:
                session.run = None
                with session.guarded():
                    run.finish(exit_code=int(failed))
