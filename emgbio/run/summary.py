"""The content of `metrics.json`."""

from typing import Any

from emgbio import __version__
from emgbio.evaluation.folds import SIDES
from emgbio.evaluation.metrics import confidence_intervals, over_folds, per_class
from emgbio.evaluation.scoring import Scored
from emgbio.pipeline import Pipeline
from emgbio.run.record import METRICS_FORMAT
from emgbio.run.setup import Setup


def headline(setup: Setup) -> dict[str, Any]:
    """The flat facts by which runs are grouped and filtered."""
    recipe, trials = setup.recipe, setup.trials
    names = recipe.transform.settings.get("names")
    return {
        "dataset": trials.info.name,
        "task": setup.task.name,
        "protocol": setup.protocol.name,
        "transform": recipe.transform.name,
        "model": recipe.model.name,
        "sensors": ",".join(trials.channels),
        "features": ",".join(names) if names else None,
        "window_ms": recipe.window.length_ms,
        "step_ms": None if recipe.window.whole_trial else recipe.window.step_ms,
        "seed": setup.seed,
    }


def summarise(
    setup: Setup, pipelines: list[Pipeline], scored: list[Scored], figures: list[dict[str, Any]]
) -> dict[str, Any]:
    mean, spread = over_folds(figures)
    classes, origins = per_class(scored), setup.trials.origins()
    folds = [
        {
            "name": fold.name,
            **figure,
            "trials": {side: len(set(origins[getattr(fold, side)])) for side in SIDES},
        }
        | {"windows": len(decisions.owner), "kept_epoch": pipeline.about.get("kept_epoch")}
        for fold, figure, decisions, pipeline in zip(setup.folds, figures, scored, pipelines, strict=True)
    ]
    return {
        "format": METRICS_FORMAT,
        "emgbio": __version__,
        "run": headline(setup),
        "data": setup.trials.summary(),
        **setup.marks,
        "classes": len(classes),
        "classes_tested": sum(row["windows"] > 0 for row in classes.values()),
        "chance": sum(1 / len(each.classes) for each in scored) / len(scored),
        "parameters": pipelines[0].model.parameter_count(),
        "train_seconds": sum(_training_seconds(pipeline) for pipeline in pipelines),
        "split": setup.split,
        "split_statement": setup.statement(),
        setup.split: mean,
        "spread": spread,
        "intervals": confidence_intervals(scored, setup.task.name == "identity", setup.seed),
        "per_class": classes,
        "folds": folds,
        "axes": {"sensors": pipelines[0].axes.channels, "features": list(pipelines[0].axes.bands())},
        "caveats": setup.caveats(),
        "notes": list(setup.trials.notes),
    }


def _training_seconds(pipeline: Pipeline) -> float:
    """The epochs' own time where there are any, which counts those before a resumption and no transforms."""
    return sum(epoch["seconds"] for epoch in pipeline.about.get("history", ())) or pipeline.about["train_seconds"]
