"""Recognises the run folders of format 1, whose fingerprints cannot be compared with today's."""

from pathlib import Path
from typing import Any

from emgbio.config.build import load_trials
from emgbio.datasets.chronology import in_time
from emgbio.datasets.labels import distinct
from emgbio.errors import EmgbioError
from emgbio.pipeline.trainer import MACHINE_KEYS
from emgbio.run.parts import Parts
from emgbio.run.record import Record
from emgbio.run.setup import Setup

# Format 1 tested everybody on the same labels of this column, where today's default suits each person.
HELD_OUT_COLUMN = {"repetition": "repetition", "cross_session": "session"}
# What experiment=biometric has gained. Its old command must not train anew, or the run's galleries would not open.
BIOMETRIC_SINCE: dict[str, dict[str, Any]] = {
    "transform": {"dynamics": True, "follow_rate": True},
    "window": {"step_ms": "auto", "least_overlap": 0.75},
    "trainer": {"borrowed_variation": 0.7, "ring_turns": 0.3},
}


def has_settings_of(folder: Path, parts: Parts) -> bool:
    """Whether the config stored in `folder` means today what `parts` do. It runs no code but ours."""
    try:
        config = Record(folder).config
        nodes = [node for node in config.values() if isinstance(node, dict) and "_target_" in node]
        if not all(str(node["_target_"]).startswith("emgbio.") for node in nodes):
            return False  # nobody can tell whether a user's code is still the same
        machine = {key: parts.config["trainer"][key] for key in MACHINE_KEYS}
        readings: list[dict[str, Any]] = [config | {"explainer": None, "trainer": config["trainer"] | machine}]
        if _is_released_biometric(config):
            readings.append(readings[0] | {group: readings[0][group] | new for group, new in BIOMETRIC_SINCE.items()})
        return any(Parts.from_config(each).settings_fingerprint() == parts.settings_fingerprint() for each in readings)
    except (EmgbioError, KeyError):
        return False


def _is_released_biometric(config: dict[str, Any]) -> bool:
    released = "dynamics" not in config["transform"] and config["window"]["step_ms"] == 250
    return released and [config[part]["_target_"].split(".")[-1] for part in ("transform", "model")] == [
        "Covariance",
        "RingNet",
    ]


def is_same_training(folder: Path, parts: Parts, setup: Setup) -> bool:
    """Format 1 took all sensors as one ring, so a training that follows other electrodes cannot go on from it."""
    unfinished = not (folder / "metrics.json").exists()
    if unfinished and setup.recipe.follows_electrodes() and not setup.trials.electrodes.is_plain_ring:
        return False
    return has_settings_of(folder, parts)


def with_stored_split(folder: Path, parts: Parts) -> Parts:
    """`parts`, testing on what the finished run in `folder` was tested on."""
    column = HELD_OUT_COLUMN.get(parts.protocol.name)
    if column is None or parts.split != "test" or parts.config["protocol"]["test"] is not None:
        return parts
    protocol = parts.config["protocol"] | {"test": distinct(Record(folder).trials[column])}
    if column == "session" and protocol["train"] is None:
        by_name = distinct(load_trials(parts.config).column(column))
        if by_name != in_time(by_name) and protocol["test"][0] in by_name:  # format 1 ordered sessions by name alone
            protocol["train"] = by_name[: by_name.index(protocol["test"][0])]
    return Parts.from_config(parts.config | {"protocol": protocol})
