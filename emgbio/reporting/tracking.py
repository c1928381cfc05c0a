"""Sends finished runs and studies to W&B, and a run's curves while it trains. A failure there never ends a run."""

import logging
import os
import re
import tempfile
import uuid
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Literal

from emgbio.component import Component, Positive
from emgbio.errors import EmgbioError
from emgbio.reporting.page import Picture
from emgbio.reporting.tables import Rows, columns_of
from emgbio.storage import fingerprint, plain, read_json, write_json

RECEIPT, RECEIPT_FORMAT = "wandb/emgbio.json", 1
OLD_MODES = {"run": "online", "dryrun": "offline"}  # which WANDB_MODE still allows
PRIVATE = {
    **{"host": "emgbio", "program": "emgbio", "program_abspath": "emgbio", "program_relpath": "emgbio"},
    **dict.fromkeys(("disable_git", "disable_code", "disable_job_creation"), True),
    **dict.fromkeys(("x_disable_meta", "x_disable_stats", "x_disable_machine_info"), True),
    **{"console": "off", "x_save_requirements": False},
}
log = logging.getLogger(__name__)


def wandb_key(name: str) -> str:
    """Spell a name in ASCII letters, digits and underscores, since W&B can only sort and filter by such names.

    A character outside ASCII becomes its code point, such as u5f20, so that names in other scripts stay apart.
    """
    spelled = "".join(letter if letter.isascii() else f"u{ord(letter):04x}" for letter in name)
    return re.sub(r"\W", "_", spelled)


def wandb_keys(names: Iterable[str]) -> dict[str, str]:
    """Give each name a key of its own. Names that would share one, such as `a-1` and `a.1`, get a hash added."""
    keys = {name: wandb_key(name) for name in names}
    uses = Counter(keys.values())
    for name, key in keys.items():
        if uses[key] > 1 and key != name:
            keys[name] = f"{key}_{fingerprint(name)[:6]}"
    return keys


@dataclass(frozen=True)
class Heading:
    """What is known of a run or study before it starts."""

    name: str
    group: str | None
    settings: dict[str, Any]
    folds: tuple[str, ...] = ()


@dataclass(frozen=True)
class Results:
    """`digest` changes whenever they do. `curves` has each fold's epochs."""

    digest: str
    figures: dict[str, Any]
    tables: dict[str, Rows]
    pictures: list[Picture]
    curves: dict[str, list[dict[str, float]]] = field(default_factory=dict)


class Session:
    """Records nothing."""

    active = False

    def epoch(self, fold: str, record: dict[str, float]) -> None:
        pass

    def results(self, results: Results) -> None:
        pass


class Tracker(Component):
    group = "logger"
    name = "none"

    @contextmanager
    def session(self, folder: Path, heading: Heading, finished: str | None = None) -> Iterator[Session]:
        """`finished` is the digest of results that exist already. A record that was begun of them is completed."""
        yield Session()

    def owes(self, folder: Path, digest: str) -> bool:
        """Whether it should upload these finished results, and has not."""
        return False


class _WandbSession(Session):
    def __init__(self, personal_figures: bool, folds: Iterable[str]) -> None:
        self.run: Any = None
        self._fold_keys = wandb_keys(folds)
        self.digest: str | None = None  # of the results, once they are handed over
        self._personal_figures = personal_figures
        self._epochs: dict[str, set[float]] = {}

    @property
    def active(self) -> bool:  # type: ignore[override]
        return self.run is not None

    @contextmanager
    def guarded(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            log.warning("W&B failed, and the run goes on without it: %s", _first_line(error))
            run, self.run = self.run, None
            if run:
                with suppress(Exception):
                    run.finish(exit_code=1)

    def epoch(self, fold: str, record: dict[str, float]) -> None:
        prefix = self._fold_keys.get(fold) or wandb_key(fold)
        if not self.run or record["epoch"] in self._epochs.get(prefix, ()):
            return
        with self.guarded():
            if prefix not in self._epochs:
                self.run.define_metric(f"{prefix}/*", step_metric=f"{prefix}/epoch")
            self._epochs.setdefault(prefix, set()).add(record["epoch"])
            self.run.log({f"{prefix}/{key}": value for key, value in record.items()})

    def results(self, results: Results) -> None:
        self.digest = results.digest
        for fold, epochs in results.curves.items():
            for record in epochs:
                self.epoch(fold, record)
        if not self.run:
            return
        with self.guarded(), tempfile.TemporaryDirectory() as scratch:
            import wandb

            logged = plain(results.figures) | {key: self._table(key, rows) for key, rows in results.tables.items()}
            for number, picture in enumerate(results.pictures):
                if self._personal_figures or not picture.personal:
                    (file := Path(scratch, f"{number}.png")).write_bytes(picture.png)
                    logged[f"figures/{picture.name}"] = wandb.Image(str(file), caption=picture.caption)
            self.run.log(logged)

    def _table(self, key: str, rows: Rows) -> Any:
        import wandb

        columns = columns_of(rows)
        cells = [[row.get(column) for column in columns] for row in plain(rows)]
        table = wandb.Table(columns=list(columns), data=cells, allow_mixed_types=True)
        # As a file of the run. As an artifact it would be staged outside the folder, and wait for the server.
        table.bind_to_run(self.run, key, self.run.step)
        return table.to_json(self.run)


class WandB(Tracker):
    """Offline, runs are files under the output folder. `personal_figures` adds those that show signals.

    `timeout_s` bounds each wait for the server.
    """

    unreachable: ClassVar[bool] = False  # once it is, the further jobs of a sweep do not wait for it

    def __init__(
        self,
        mode: Literal["offline", "online", "disabled", "run", "dryrun"] = "offline",
        project: str = "emgbio",
        entity: str | None = None,
        group: str | None = None,
        name: str | None = None,
        personal_figures: bool = False,
        timeout_s: Positive = 30.0,
    ) -> None:
        super().__init__()
        self.mode, self.project, self.personal_figures = OLD_MODES.get(mode, mode), project, personal_figures
        self.entity, self.timeout_s = entity or os.environ.get("WANDB_ENTITY"), timeout_s
        self.run_group, self.run_name = group or os.environ.get("WANDB_RUN_GROUP"), name or os.environ.get("WANDB_NAME")

    def owes(self, folder: Path, digest: str) -> bool:
        receipt = _receipt(folder)
        if self.mode != "online" or receipt.get("digest") != digest:
            return self.mode == "online"
        by_wandb_itself = any(folder.glob(f"wandb/*-{receipt['id']}/*.wandb.synced"))
        return self._destination() not in receipt["uploaded_to"] and not by_wandb_itself

    @contextmanager
    def session(self, folder: Path, heading: Heading, finished: str | None = None) -> Iterator[Session]:
        session = _WandbSession(self.personal_figures, heading.folds)
        earlier = receipt if (receipt := _receipt(folder)).get("digest") == finished else {}
        with session.guarded():
            session.run = None if self.mode == "disabled" else self._start(folder, heading, earlier.get("id"))
        failed, started = True, session.run and (session.run.id, not session.run.offline)
        try:
            yield session
            failed = False
        finally:
            run, session.run = session.run, None
            whole = run and self._finish(run, failed, folder)
            if started and session.digest:
                identity, online = started
                places = [*earlier.get("uploaded_to", ()), *([self._destination()] if whole and online else [])]
                receipt = {"format": RECEIPT_FORMAT, "id": identity, "digest": session.digest, "uploaded_to": places}
                write_json(folder / RECEIPT, receipt)

    def _destination(self) -> list[str | None]:
        return [os.environ.get("WANDB_BASE_URL"), self.entity, self.project]

    def _start(self, folder: Path, heading: Heading, identity: str | None) -> Any:
        os.environ.setdefault("WANDB_ERROR_REPORTING", "false")
        import wandb

        run_config = plain(heading.settings)

        def init(mode: Any) -> Any:
            waits = dict.fromkeys(("login_timeout", "init_timeout", "finish_timeout"), self.timeout_s)
            settings: dict[str, Any] = PRIVATE | waits | {"silent": True, "finish_timeout_raises": True}
            return wandb.init(
                mode=mode,
                dir=folder,
                # An agent of a W&B sweep gives the run its id.
                id=identity or os.environ.get("WANDB_RUN_ID") or uuid.uuid4().hex[:10],
                resume="allow" if identity and mode == "online" else None,
                project=self.project,
                entity=self.entity,
                group=self.run_group or heading.group,
                name=self.run_name or heading.name,
                config={key: run_config[name] for name, key in wandb_keys(run_config).items()},
                reinit="create_new",
                settings=wandb.Settings(**settings),
            )

        if self.mode == "online" and not WandB.unreachable:
            try:
                run = init("online")
                if not (run.offline or run.disabled):
                    log.info("W&B: %s", run.url)
                    return run
                run.finish()
                reason = "nobody logged in"
            except Exception as error:
                reason = _first_line(error)
            WandB.unreachable = True
            log.warning("W&B is offline (%s). After `wandb login`, upload with: emgbio sync %s", reason, folder)
        return None if identity else init("offline")

    def _finish(self, run: Any, failed: bool, folder: Path) -> bool:
        try:
            run.finish(exit_code=int(failed))
        except Exception as error:
            WandB.unreachable |= isinstance(error, TimeoutError)
            log.warning("W&B failed to finish (%s). Upload the rest with: emgbio sync %s", _first_line(error), folder)
            return False
        return True


def _receipt(folder: Path) -> dict[str, Any]:
    """Which W&B run stands for the folder's results, and where it has arrived whole."""
    try:
        return read_json(folder / RECEIPT, RECEIPT_FORMAT)
    except EmgbioError:
        return {}


def _first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0].rstrip(".")
