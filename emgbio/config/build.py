"""Builds components from a composed config."""

import importlib
from typing import Any, TypeVar

from omegaconf import DictConfig

from emgbio.config.compose import as_dict
from emgbio.datasets.base import Dataset
from emgbio.datasets.trials import Trials
from emgbio.errors import EmgbioError

SELECTION_KEYS = ("subjects", "sessions", "gestures", "sensors")
LOADING_KEYS = (*SELECTION_KEYS, "where", "electrodes")  # they apply to any dataset, once it is read
OPTIONAL_KEYS = ("root", "target")  # a dataset need not take them unless they are set
T = TypeVar("T")


def component(node: dict[str, Any], base: type[T]) -> T:
    """An instance of the node's `_target_`, which has to be a `base`."""
    settings = dict(node)
    target = str(settings.pop("_target_", None))
    module, _, name = target.rpartition(".")
    try:
        found = getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError, ValueError) as error:
        raise EmgbioError(f"Cannot import _target_: {target} ({error}). Check the YAML file and PYTHONPATH.") from error
    if not (isinstance(found, type) and issubclass(found, base)):
        raise EmgbioError(f"{target} must be a subclass of {base.__module__}.{base.__name__}.")
    return found(**settings)


def build_dataset(config: dict[str, Any], needs_target: bool = False) -> Dataset:
    """With `needs_target`, a dataset that has a usual target is read with it."""
    settings = {key: value for key, value in config["dataset"].items() if key not in LOADING_KEYS}
    given = {key: value for key, value in settings.items() if value is not None or key not in OPTIONAL_KEYS}
    if "root" in given and given.get("_target_") == "emgbio.datasets.Demo":
        raise EmgbioError("dataset.root is set, but the data is simulated. To read your own, add dataset=files.")
    dataset = component(given, Dataset)
    if needs_target and "target" not in given and dataset.default_target:
        return dataset.clone(target=dataset.default_target)
    return dataset


def load_trials(config: DictConfig | dict[str, Any], needs_target: bool = False) -> Trials:
    config = as_dict(config) if isinstance(config, DictConfig) else config
    selection = {key: config["dataset"].get(key) for key in SELECTION_KEYS}
    if not isinstance(where := config["dataset"].get("where") or {}, dict):
        raise EmgbioError(f"dataset.where={where} must name labels and their values: '+dataset.where.position=[1,2]'")
    for key, value in (selection | {f"where.{label}": value for label, value in where.items()}).items():
        items = value if isinstance(value, list) else [value]
        if value is not None and not all(isinstance(item, int | str) for item in items):
            raise EmgbioError(f"dataset.{key}={value} must be a list of whole numbers or names, such as [1,2].")
    trials = build_dataset(config, needs_target).load(**selection).where(**where)
    return trials.placed(config["dataset"].get("electrodes") or "auto")
