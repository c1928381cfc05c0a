"""Builds a W&B workspace that compares some runs. Only the names of their settings and figures go into it."""

import os
from typing import Any

from emgbio.errors import EmgbioError, import_extra
from emgbio.reporting.tracking import wandb_key, wandb_keys
from emgbio.run.logged import run_results
from emgbio.run.record import Record
from emgbio.studies.differences import deciding, differences

MOST_GROUPS, MOST_LINES = 3, 12


def save_dashboard(runs: list[Record], name: str, project: str, entity: str | None) -> str:
    """The address of the saved view."""
    os.environ.setdefault("WANDB_ERROR_REPORTING", "false")
    workspaces = import_extra("wandb_workspaces.workspaces", "dashboard", "emgbio dashboard")
    import wandb
    from wandb_workspaces.reports import v2 as panels

    groups = [wandb_key(key) for key in deciding(differences(runs)) if key != "seed"][:MOST_GROUPS]
    sections = [
        workspaces.Section(name=title, panels=shown, is_open=True)
        for title, shown in _panels(panels, runs, groups).items()
        if shown
    ]
    grouping = workspaces.RunsetSettings(groupby=[workspaces.Config(key) for key in groups])
    try:
        entity = entity or os.environ.get("WANDB_ENTITY") or wandb.Api(timeout=30).default_entity
        view = workspaces.Workspace(entity, project, name=name, sections=sections, runset_settings=grouping)
        return view.save().url
    except Exception as error:
        raise EmgbioError(
            f"W&B did not save the dashboard in {project}: {str(error).strip().partition(chr(10))[0].rstrip('.')}. "
            "Run `wandb login`, and upload the runs first with `emgbio sync`."
        ) from error


def _panels(panels: Any, runs: list[Record], groups: list[str]) -> dict[str, list[Any]]:
    results = [run_results(run.folder) for run in runs]
    scores = list(dict.fromkeys(f"{run.metrics['split']}_{run.main_metric}" for run in runs))
    figures = dict.fromkeys(key for each in results for key in each.figures)
    curves = {key: each.curves[fold][0] for each in results for fold, key in wandb_keys(each.curves).items()}

    def bars(title: str, prefix: str) -> list[Any]:
        keys = [key for key in figures if key.startswith(prefix)]
        return [panels.BarPlot(title=title, metrics=keys, orientation="v")] if keys else []

    confusion = panels.CustomChart(
        query={"summaryTable": {"tableKey": "confusion"}},
        chart_name="wandb/confusion_matrix/v1",
        chart_fields={"Actual": "true", "Predicted": "predicted", "nPredictions": "windows"},
    )
    return {
        "Scores": [
            panels.BarPlot(
                title=f"{score} by {key}", metrics=[score], groupby=panels.Config(key), groupby_aggfunc="mean"
            )
            for score in scores
            for key in dict.fromkeys([*groups, "sensors", "features"])
        ],
        "Subjects": bars("Each subject's score", "subjects/"),
        "Importance": [*bars("Sensors", "importance_sensors/"), *bars("Features", "importance_features/")],
        "Confusion": [confusion] if any("confusion" in each.tables for each in results) else [],
        "Learning": [
            panels.LinePlot(
                title=fold, x=f"{fold}/epoch", y=[f"{fold}/{key}" for key in epoch if key not in ("epoch", "seconds")]
            )
            for fold, epoch in list(curves.items())[:MOST_LINES]
        ],
    }
