"""`emgbio.evaluate`, which takes its parts as objects or by name."""

import shlex
from typing import Any

from emgbio import registry
from emgbio.adaptation.base import Adaptation
from emgbio.config.compose import as_dict, compose_config
from emgbio.datasets.base import Dataset
from emgbio.datasets.trials import Trials
from emgbio.errors import EmgbioError
from emgbio.pipeline.recipe import Recipe
from emgbio.protocols.base import Protocol
from emgbio.protocols.fold_plan import Split
from emgbio.protocols.splitter import Splitter
from emgbio.run.experiment import Result, execute
from emgbio.run.parts import Parts, check_seed_and_split
from emgbio.run.setup import prepare
from emgbio.tasks.base import Task

NO_PART_OF_A_RECIPE = ("dataset", "seed=", "split=", "study", "explain", "output_dir")


def evaluate(
    trials: Trials,
    recipe: Recipe | str,
    task: Task | str | None = None,
    protocol: Any = None,
    seed: int = 1,
    split: Split = "test",
    adaptation: Adaptation | str | None = None,
) -> Result:
    """Train and score `recipe`; by default, identity on held-out repetitions.

    A `recipe` given as text is an experiment's name, settings as on the command line, or both. It then also
    brings its task and protocol. `protocol` is one of ours, its name, or a scikit-learn splitter.
    With `split="validation"` no test trial is touched, which is the way to compare candidates.
    """
    if isinstance(trials, Dataset):
        raise EmgbioError("A dataset has to be loaded first: evaluate(dataset.load(), recipe).")
    if not isinstance(trials, Trials):
        raise EmgbioError(
            f"evaluate needs Trials first, not a {type(trials).__name__}: "
            'evaluate(emgbio.Trials.from_arrays(X, sample_rate=1000, gesture=y), "gesture").'
        )
    check_seed_and_split(seed, split)
    if isinstance(recipe, str):
        parts = _parts_named(recipe)
        recipe, task, protocol = parts.recipe, task or parts.task, parts.protocol if protocol is None else protocol
        adaptation = adaptation or parts.adaptation
    chosen = (
        adaptation if isinstance(adaptation, Adaptation) else registry.by_name("adaptation", str(adaptation or "none"))
    )
    return execute(prepare(trials, recipe_of(recipe), _task_of(task), _protocol_of(protocol), seed, split, chosen))


def recipe_of(given: object) -> Recipe:
    if isinstance(given, str):
        return _parts_named(given).recipe
    if not isinstance(given, Recipe):
        raise EmgbioError(
            f"A {type(given).__name__} is no recipe. Give emgbio.Recipe(Features(), LDA()), the name of an experiment "
            'such as "gesture", or settings such as "model=lda".'
        )
    return given


def _parts_named(text: str) -> Parts:
    models = registry.options("model").keys() - registry.options("experiment").keys()
    words = [f"model={word}" if word in models else word for word in shlex.split(text)]
    words = [word if "=" in word else f"experiment={word}" for word in words]
    if foreign := [word for word in words if word.lstrip("+").startswith(NO_PART_OF_A_RECIPE)]:
        raise EmgbioError(f"{foreign[0]} is no part of a recipe. In Python, choose the data and the seed in the call.")
    return Parts.from_config(as_dict(compose_config(words)))


def _task_of(given: object) -> Task:
    task = registry.by_name("task", given or "identity") if isinstance(given, str | None) else given
    if not isinstance(task, Task):
        raise EmgbioError(f'{given!r} is no task. Give its name, task="gesture", or task=emgbio.tasks.Gesture().')
    return task


def _protocol_of(given: object) -> Protocol:
    if isinstance(given, str | None):
        return registry.by_name("protocol", given or "repetition")
    if isinstance(given, Protocol):
        return given
    if isinstance(given, type) or not callable(getattr(given, "split", None)):
        raise EmgbioError(
            f'{given!r} is no protocol. Give its name, protocol="cross_session"; an object, '
            "emgbio.protocols.KFold(5); or a scikit-learn splitter, StratifiedKFold(5)."
        )
    return Splitter(given)
