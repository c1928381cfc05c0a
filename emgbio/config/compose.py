"""Composes the config from a user's overrides, and words Hydra's complaints."""

import json
import os
import pickle
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hydra import version
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException, OverrideParseException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from emgbio import registry
from emgbio.config.conditions import apply_conditions
from emgbio.errors import EmgbioError, how_to_install, suggestion

CONFIG_NAME = "config"
LAUNCHER_EXTRAS = {"joblib": "joblib", "ray": "ray", "submitit_slurm": "slurm", "submitit_local": "slurm"}
# The two backslashes that start a Windows share, which Hydra would read as one that is escaped.
UNC_START = re.compile(r"(?<=[=,])\\\\(?!\\)")


def add_conf_folder(folder: Path) -> None:
    """Make a user's YAML files known, and the modules beside them importable, here and in launched jobs."""
    if not folder.is_dir():
        raise EmgbioError(f"--config-dir {folder} is not a folder. Check the path.")
    homes = [str(Path.cwd()), str(folder.absolute().parent)]
    sys.path += homes
    for variable, additions in (("EMGBIO_CONF", [str(folder.absolute())]), ("PYTHONPATH", homes)):
        os.environ[variable] = os.pathsep.join(filter(None, [os.environ.get(variable), *additions]))


@contextmanager
def open_hydra() -> Iterator[Hydra]:
    """Hydra over all config folders. Another program's Hydra, as in a notebook, is put back afterwards."""
    own, *others = registry.conf_folders()
    search_path = create_config_search_path(str(own))
    for folder in reversed(others):
        search_path.append("emgbio", f"file://{folder}", anchor=SearchPathQuery(provider="main"))
    version.setbase("1.3")
    before = GlobalHydra.instance().hydra
    GlobalHydra.instance().clear()
    try:
        hydra = Hydra.create_main_hydra2("emgbio", search_path)
        for source in hydra.config_loader.get_sources():
            if source.scheme() != "structured":
                source.load_config = _reading_once(source.load_config)  # type: ignore[method-assign]
        yield hydra
    finally:
        GlobalHydra.instance().hydra = before


def _reading_once(load: Callable[..., Any]) -> Callable[..., Any]:
    """Hydra parses every file again for each job, which takes as long as a linear model's fit."""
    pickled: dict[str, bytes] = {}  # as Hydra changes what it is given, and this is the quickest copy

    def load_config(config_path: str) -> Any:
        if config_path not in pickled:
            pickled[config_path] = pickle.dumps(load(config_path))
        return pickle.loads(pickled[config_path])

    return load_config


def override(key: str, value: Any) -> str:
    """`key=value` in Hydra's grammar, whatever text the value holds."""

    def written(item: Any) -> str:
        if isinstance(item, list | tuple):
            return f"[{','.join(map(written, item))}]"
        if not isinstance(item, str | Path):
            return json.dumps(item)
        text = str(item).replace("${", "\\${")
        bare = text.isascii() and text.isidentifier() and text.lower() not in ("null", "true", "false", "inf", "nan")
        return text if bare else "'" + re.sub(r"\\+(?='|$)", r"\g<0>\g<0>", text).replace("'", "\\'") + "'"

    return f"{key}={written(value)}"


def parse(overrides: Sequence[str]) -> list[Override]:
    """Text that Hydra's grammar has no place for, as in many paths and patterns, is quoted for the user."""
    parser, parsed = OverridesParser.create(), []
    for word in overrides:
        key, equals, value = word.partition("=")
        if not equals and not word.startswith("~"):
            raise EmgbioError(f"{word} is neither a command nor a setting of the form key=value. See emgbio --help.")
        attempts = (
            [word] if value.startswith(("[", "'", '"')) else [UNC_START.sub(r"\g<0>\g<0>", word), override(key, value)]
        )
        for attempt in attempts:
            try:
                parsed.append(parser.parse_overrides([attempt])[0])
                break
            except OverrideParseException:
                continue
        else:
            raise EmgbioError(f"Cannot read {word}. Write lists without spaces and in quotes: 'dataset.sensors=[1,2]'.")
    return parsed


def lines(overrides: Sequence[str]) -> list[str]:
    return [str(each.input_line) for each in parse(overrides)]


def compose_with(hydra: Hydra, overrides: Sequence[str], mode: RunMode = RunMode.RUN) -> DictConfig:
    """The config with its `hydra` node. In a multirun, swept settings are checked but not applied."""
    parsed = parse(overrides)
    for each in parsed:
        _check_choice(each, mode)
    try:
        config = hydra.compose_config(CONFIG_NAME, lines(overrides), mode, with_log_configuration=False)
    except (HydraException, OmegaConfBaseException) as error:
        raise EmgbioError(_unknown_key(hydra, parsed) or _first_lines(error)) from error
    apply_conditions(config, config.hydra)
    return config


def compose_config(overrides: Sequence[str]) -> DictConfig:
    with open_hydra() as hydra:
        return compose_with(hydra, overrides)


def as_dict(config: DictConfig) -> dict[str, Any]:
    """Resolved, and without Hydra's own node."""
    try:
        own = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
        OmegaConf.copy_cache(config, own)
        return OmegaConf.to_container(own, resolve=True, throw_on_missing=True)  # type: ignore[return-value]
    except OmegaConfBaseException as error:
        raise EmgbioError(f"{error.full_key}: {_first_lines(error, 1)}. Give it a value.") from error


def as_yaml(config: DictConfig, part: str, resolve: bool) -> str:
    """For `--cfg`: the `job`'s keys, those of `hydra`, or `all`."""
    keys = [str(key) for key in config if part == "all" or (key == "hydra") == (part == "hydra")]
    try:
        whole = OmegaConf.to_container(config, resolve=resolve)
    except OmegaConfBaseException as error:
        raise EmgbioError(f"{error.full_key}: {_first_lines(error, 1)}. Give it a value.") from error
    return OmegaConf.to_yaml({key: whole[key] for key in keys})  # type: ignore[index, call-overload]


def _check_choice(choice: Override, mode: RunMode) -> None:
    key = choice.key_or_group
    if choice.is_sweep_override() and mode == RunMode.RUN:
        raise EmgbioError(
            f"{choice.input_line} has several values. Add -m to sweep over them, or put a list in brackets."
        )
    if choice.is_delete() or (choice.is_sweep_override() and not choice.is_discrete_sweep()):
        return
    names = list(choice.sweep_string_iterator()) if choice.is_sweep_override() else choice.value()
    for name in map(str, names if isinstance(names, list) else [names]):
        if (
            key in registry.GROUPS
            and "/" not in name
            and "[" not in name
            and name not in (known := registry.options(key))
        ):
            raise EmgbioError(f"There is no {key}={name}. {suggestion(name, known)}")


def _unknown_key(hydra: Hydra, parsed: list[Override]) -> str | None:
    for each in parsed:
        extra = each.key_or_group == "hydra/launcher" and LAUNCHER_EXTRAS.get(str(each.value()))
        if extra and str(each.value()) not in hydra.config_loader.get_group_options("hydra/launcher"):
            return f"{each.input_line} is not installed. {how_to_install(extra)}"
    choices = [
        str(each.input_line) for each in parsed if each.key_or_group in registry.GROUPS and not each.is_sweep_override()
    ]
    try:
        config = hydra.compose_config(CONFIG_NAME, choices, RunMode.RUN, with_log_configuration=False)
    except HydraException:
        return None
    keys = [*registry.GROUPS, *flatten(OmegaConf.to_container(config))]
    keys = [key for key in keys if not key.startswith("hydra.") and not key.endswith("_target_")]
    for each in parsed:
        key = each.key_or_group
        if key not in keys and not key.startswith("hydra") and not (each.is_add() or each.is_force_add()):
            same_ending = [known for known in keys if known.endswith(f".{key.rpartition('.')[2]}")]
            siblings = [known for known in keys if known.partition(".")[0] == key.partition(".")[0] and "." in known]
            hint = f"Did you mean {' or '.join(same_ending)}?" if same_ending else suggestion(key, siblings or keys)
            return f"There is no setting {key} in this set-up. {hint}"
    return None


def flatten(node: Any, prefix: str = "") -> dict[str, Any]:
    """Nested dicts as dotted keys."""
    if not isinstance(node, dict):
        return {prefix: node}
    flat: dict[str, Any] = {}
    for key, value in node.items():
        flat |= flatten(value, f"{prefix}.{key}" if prefix else str(key))
    return flat


def _first_lines(error: Exception, count: int = 2) -> str:
    return " ".join(str(error).strip().splitlines()[:count]).strip()
