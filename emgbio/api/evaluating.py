"""`emgbio.evaluate`, which takes its parts as objects or by name."""

from typing import Any

from emgbio import registry
from emgbio.adaptation.base import Adaptation
from emgbio.api.naming import config_of, overrides_of, require_recipe
from emgbio.config.build import component
from emgbio.datasets.base import Dataset
from emgbio.datasets.trials import Trials
from emgbio.errors import EmgbioError
from emgbio.pipeline.recipe import Recipe
from emgbio.protocols.base import Protocol
from emgbio.protocols.fold_plan import Split
from emgbio.protocols.splitter import Splitter
from emgbio.run.experiment import Result, execute
from emgbio.run.parts import build_recipe, check_seed_and_split
from emgbio.run.setup import prepare
from emgbio.tasks.base import Task

# The base class of each part that can be given by name, and the option that is used if none is given.
NAMED_PARTS: dict[str, tuple[type, str]] = {
    "task": (Task, "identity"),
    "protocol": (Protocol, "repetition"),
    "adaptation": (Adaptation, "none"),
}


def evaluate(
    trials: Trials,
    recipe: Recipe | str,
    task: Task | str | None = None,
    protocol: Any = None,
    seed: int = 1,
    split: Split = "test",
    adaptation: Adaptation | str | None = None,
) -> Result:
    """Train and score a recipe; by default, for identity on held-out repetitions.

    Names and settings mean what they do on the command line, with `dataset=` set to the dataset of `trials`.

    Parameters
    ----------
    trials : Trials
        The data. All of it is used, even where an experiment would load only some gestures or sensors.
    recipe : Recipe or str
        As text, an experiment's or a model's name, settings as on the command line, or both. The text also brings
        its task, protocol and adaptation.
    task : Task or str, optional
        What to predict. It replaces the task of the recipe's text.
    protocol : Protocol, str or scikit-learn splitter, optional
        How to split the trials. It replaces the protocol of the recipe's text.
    seed : int, default 1
        Decides validation trials, folds, weights and batches.
    split : {"test", "validation"}, default "test"
        With "validation" no test trial is touched, which is the way to compare candidates.
    adaptation : Adaptation or str, optional
        How to adapt to each test session. It replaces the adaptation of the recipe's text.

    Returns
    -------
    Result
        The metrics, and each fold's pipeline and scores.
    """
    if isinstance(trials, Dataset):
        raise EmgbioError("A dataset has to be loaded first: evaluate(dataset.load(), recipe).")
    if not isinstance(trials, Trials):
        raise EmgbioError(
            f"evaluate needs Trials first, not a {type(trials).__name__}: "
            'evaluate(emgbio.Trials.from_arrays(X, sample_rate=1000, gesture=y), "gesture").'
        )
    check_seed_and_split(seed, split)
    given = {"task": task, "protocol": protocol, "adaptation": adaptation}
    names = {group: part for group, part in given.items() if isinstance(part, str) and part}
    config = None
    if isinstance(recipe, str):
        config = config_of(overrides_of(recipe), names, trials.info.name)
        recipe = build_recipe(config)
    elif names:
        config = config_of([], names, trials.info.name)
    parts = {group: _part(group, part, config) for group, part in given.items()}
    setup = prepare(
        trials,
        require_recipe(recipe),
        _require_task(parts["task"]),
        _as_protocol(parts["protocol"]),
        seed,
        split,
        _require_adaptation(parts["adaptation"]),
    )
    return execute(setup)


def _part(group: str, given: object, config: dict[str, Any] | None) -> object:
    """Return the object that was given, or else build the one of the config, or without a config the default."""
    base, default = NAMED_PARTS[group]
    if not isinstance(given, str | None):
        return given
    if config is None:
        return registry.by_name(group, default)
    return component(config[group], base)


def _require_task(given: object) -> Task:
    if not isinstance(given, Task):
        raise EmgbioError(f'{given!r} is no task. Give its name, task="gesture", or task=emgbio.tasks.Gesture().')
    return given


def _require_adaptation(given: object) -> Adaptation:
    if not isinstance(given, Adaptation):
        raise EmgbioError(
            f'{given!r} is no adaptation. Give its name, adaptation="labelled", or '
            "adaptation=emgbio.adaptation.Labelled()."
        )
    return given


def _as_protocol(given: object) -> Protocol:
    if isinstance(given, Protocol):
        return given
    if isinstance(given, type) or not callable(getattr(given, "split", None)):
        raise EmgbioError(
            f'{given!r} is no protocol. Give its name, protocol="cross_session"; an object, '
            "emgbio.protocols.KFold(5); or a scikit-learn splitter, StratifiedKFold(5)."
        )
    return Splitter(given)
