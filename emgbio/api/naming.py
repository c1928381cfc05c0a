"""Composes the config for what is given by name in Python, exactly as the command line does."""

import shlex
from typing import Any

from omegaconf import OmegaConf

from emgbio import registry
from emgbio.config.compose import as_dict, compose_config, override
from emgbio.errors import EmgbioError
from emgbio.pipeline.recipe import Recipe

NO_PART_OF_A_RECIPE = ("dataset", "seed=", "split=", "study", "explain", "output_dir")
OWN_DATA = "files"  # the dataset option that stands for any data that has no option of its own


def overrides_of(text: str) -> list[str]:
    """Split a recipe's text into overrides. A bare word is the name of an experiment, or else of a model."""
    models = registry.options("model").keys() - registry.options("experiment").keys()
    words = [f"model={word}" if word in models else word for word in shlex.split(text)]
    words = [word if "=" in word else f"experiment={word}" for word in words]
    for word in words:
        if word.lstrip("+").startswith(NO_PART_OF_A_RECIPE):
            raise EmgbioError(f"{word} is no part of a recipe. In Python, choose the data and the seed in the call.")
    return words


def group_of(word: str) -> str:
    """Return the config group that an override belongs to, such as `protocol` for `protocol.test=1`."""
    return word.lstrip("+~").partition("=")[0].partition(".")[0]


def config_of(overrides: list[str], choices: dict[str, str], dataset: str = OWN_DATA) -> dict[str, Any]:
    """Compose the config of a run on the data called `dataset`.

    The dataset decides which of an experiment's `only_with` settings hold. `choices` maps groups to the options
    that the call names. One replaces another option of its group in `overrides`, along with that option's settings.
    """
    for group, name in choices.items():
        if any(word.startswith(f"{group}=") and word != f"{group}={name}" for word in overrides):
            overrides = [word for word in overrides if group_of(word) != group]
    choices = choices | {"dataset": dataset if dataset in registry.options("dataset") else OWN_DATA}
    config = compose_config([*overrides, *(override(group, name) for group, name in choices.items())])
    for key in config.dataset:
        if OmegaConf.is_missing(config.dataset, key):  # The data is loaded already, so nobody need supply this.
            config.dataset[key] = None
    return as_dict(config)


def require_recipe(given: object) -> Recipe:
    """Return `given` if it is a recipe, and else say what is."""
    if not isinstance(given, Recipe):
        raise EmgbioError(
            f"A {type(given).__name__} is no recipe. Give emgbio.Recipe(Features(), LDA()), the name of an experiment "
            'such as "gesture", or settings such as "model=lda".'
        )
    return given
