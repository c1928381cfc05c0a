"""What differs between the settings of some runs."""

from typing import Any

from emgbio.config.compose import flatten
from emgbio.reporting.tables import cell
from emgbio.run.record import Record

# Config keys that say nothing about a result, or that a run's headline says already.
UNINFORMATIVE = (
    *("output_dir", "logger.", "explain", "report", "tags.job", "seed", "trainer.workers"),
    *("dataset.sensors", "transform.names", "window.length_ms", "window.step_ms"),
)


def differences(runs: list[Record]) -> list[dict[str, Any]]:
    """For each run, its value of every setting that is not the same in all."""
    settings = [_settings(run) for run in runs]
    # A key that only some have belongs to a component, whose name already shows the difference.
    keys = dict.fromkeys(key for each in settings for key in each)
    differing = [key for key in keys if len({repr(each[key]) for each in settings if key in each}) > 1]
    return [{key: each.get(key) for key in differing} for each in settings]


def deciding(settings: list[dict[str, Any]]) -> list[str]:
    """The keys of `differences` without those that follow from earlier ones, as a learning rate does from a model."""
    kept: list[str] = []

    def kinds(keys: list[str]) -> int:
        return len({tuple(repr(each[key]) for key in keys) for each in settings})

    for key in sorted(settings[0], key=lambda key: key != "model"):  # which also chooses the transform
        kept += [key] if kinds([*kept, key]) > kinds(kept) else []
    return kept


def worded(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else cell(value) or "none"


def _settings(run: Record) -> dict[str, Any]:
    config = {key: value for key, value in flatten(run.config).items() if not key.startswith(UNINFORMATIVE)}
    return run.metrics["run"] | {key: value for key, value in config.items() if not key.endswith("_target_")}
