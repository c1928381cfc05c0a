"""The components of a run, built from its config before any data is loaded."""

from dataclasses import dataclass, replace
from numbers import Integral
from pathlib import Path
from typing import Any

from emgbio import fingerprints
from emgbio.adaptation.base import Adaptation, NoAdaptation
from emgbio.augmentations.base import Augmentation
from emgbio.config.build import SELECTION_KEYS, build_dataset, component, load_trials
from emgbio.errors import EmgbioError
from emgbio.explainers.base import Explainer
from emgbio.models.base import Model
from emgbio.pipeline.recipe import Recipe
from emgbio.pipeline.trainer import Trainer
from emgbio.protocols.base import Protocol
from emgbio.protocols.fold_plan import Split, check_pairing
from emgbio.reporting.tracking import Tracker
from emgbio.run.explaining import Effort, check_explainable
from emgbio.run.setup import Setup, check_adaptation, prepare
from emgbio.tasks.base import Task
from emgbio.transforms.base import Transform
from emgbio.transforms.layout import Layout
from emgbio.transforms.preprocess import Preprocess
from emgbio.transforms.window import Window

LAYOUT_KEYS = ("layout", "gap", "drop", "mask")


@dataclass(frozen=True)
class Parts:
    config: dict[str, Any]
    recipe: Recipe
    task: Task
    protocol: Protocol
    explainers: list[Explainer]
    effort: Effort
    tracker: Tracker
    seed: int
    split: Split
    adaptation: Adaptation

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> "Parts":
        recipe = build_recipe(config)
        task, protocol = component(config["task"], Task), component(config["protocol"], Protocol)
        check_pairing(task, protocol)
        explainers = [component(node, Explainer) for node in (config.get("explainer") or {}).values()]
        for explainer in explainers:
            explainer.check(recipe.model)
        seed, split = config["seed"], config["split"]
        check_seed_and_split(seed, split)
        effort, tracker = Effort(**config["explain"]), component(config["logger"], Tracker)
        adaptation = component(config["adaptation"], Adaptation) if "adaptation" in config else NoAdaptation()
        check_adaptation(adaptation, protocol)
        return cls(config, recipe, task, protocol, explainers, effort, tracker, seed, split, adaptation)

    def data_name(self) -> str | None:
        """The name of the folder or file that holds a user's own recordings."""
        own = self.config["dataset"]["_target_"].endswith(".Files") and self.config["dataset"].get("root")
        return Path(str(own)).expanduser().resolve().name if own else None

    def settings_fingerprint(self) -> str:
        """Of what decides the training, without a look at the data."""
        selection = [self.config["dataset"].get(key) or None for key in (*SELECTION_KEYS, "where")]
        selection.append(self.config["dataset"].get("electrodes", "auto"))
        stages = [build_dataset(self.config, self.task.needs_target), *self.recipe.stages(), self.task, self.protocol]
        return fingerprints.of_work([*stages, self.adaptation], selection, self.seed, self.split)

    def outputs_fingerprint(self) -> str:
        """Of what is made of the training."""
        facts = [self.config[key] for key in ("report", "tags", "reported")]
        return fingerprints.of_work([*self.explainers, self.effort], facts)

    def setup(self) -> Setup:
        """Load the data and plan the folds."""
        trials = load_trials(self.config, self.task.needs_target)
        setup = prepare(trials, self.recipe, self.task, self.protocol, self.seed, self.split, self.adaptation)
        for explainer in self.explainers:
            check_explainable(setup, explainer, self.effort)
        if self.explainers and self.adaptation.uses_data:
            return replace(setup, trials=setup.trials.warning("Explanations are of the model before its adaptation."))
        return setup


def check_seed_and_split(seed: object, split: object) -> None:
    if not isinstance(seed, Integral) or not 0 <= int(seed) < 2**32:
        raise EmgbioError(f"seed={seed} is not valid. Give a whole number from 0 to {2**32 - 1}.")
    if split not in ("test", "validation"):
        raise EmgbioError(f"split={split} is not valid. Choose test or validation.")


def build_recipe(config: dict[str, Any]) -> Recipe:
    """Build the recipe that a composed config describes."""
    transform = {key: value for key, value in config["transform"].items() if key not in LAYOUT_KEYS}
    return Recipe(
        component(transform, Transform),
        component(config["model"], Model),
        component(config["preprocess"], Preprocess),
        component(config["window"], Window),
        Layout(**{key: config["transform"][key] for key in LAYOUT_KEYS}),
        Trainer(**config["trainer"]),
        [component(node, Augmentation) for node in (config.get("augmentation") or {}).values()],
    )
