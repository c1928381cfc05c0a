"""What W&B gets of a run or a study. All of it is read from the finished folder, so it can be sent at any time."""

import hashlib
import json
from pathlib import Path
from typing import Any

import pandas as pd
from safetensors import safe_open

from emgbio.config.compose import flatten
from emgbio.reporting.page import pictures_of
from emgbio.reporting.tables import Rows
from emgbio.reporting.tracking import Heading, Results, Tracker, wandb_key, wandb_keys
from emgbio.run.record import STUDY_FORMAT, Record, read_table
from emgbio.storage import fingerprint, read_json

MOST_CELLS = 10000  # of a confusion matrix, as W&B shows no more rows


def group_name(folder: Path) -> str:
    """The same when a sweep is resumed, and different for folders that only share a name."""
    return f"{folder.absolute().name}-{fingerprint(folder.absolute())[:6]}"


def run_heading(facts: dict[str, Any], config: dict[str, Any], group: str | None, folds: list[str]) -> Heading:
    """`facts` are the run's headline and marks."""
    words = [f"{facts['dataset']} {facts['transform']}-{facts['model']}", str(config["tags"].get("job", ""))]
    name = " ".join(filter(None, [*words, *(mark for mark in ("simulated", "optimistic") if facts[mark])]))
    settings = {key: value for key, value in flatten(config).items() if not key.endswith("_target_")}
    return Heading(name, group, facts | config["tags"] | settings, tuple(folds))


def digest_of(folder: Path) -> str:
    files = [folder / name for name in ("metrics.json", "explanation.json", "study.json", "study.csv")]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files if file.is_file())).hexdigest()[:24]


def run_results(folder: Path) -> Results:
    record = Record(folder)
    split, metric = record.metrics["split"], record.main_metric
    figures = {wandb_key(f"{split}_{key}"): value for key, value in record.metrics[split].items()}
    people = record.by("subject", metric)
    figures |= {f"subjects/{key}": people[name] for name, key in wandb_keys(people).items()}
    tables: dict[str, Rows] = {"per_subject": [{"subject": name, "score": score} for name, score in people.items()]}
    if (summary := folder / "explanation.json").is_file():
        explainers, rows = read_json(summary, 1)["explainers"], []
        for name, found in explainers.items():
            for axis in ("sensors", "features"):
                rows += [{"explainer": name, "axis": axis, "item": k, "importance": v} for k, v in found[axis].items()]
        first = next(iter(explainers.values()))
        for axis in ("sensors", "features"):
            figures |= {f"importance_{axis}/{key}": first[axis][item] for item, key in wandb_keys(first[axis]).items()}
        tables["importance"] = rows
    if "per_class" in record.metrics:
        counts = read_table(folder / "predictions.csv", ["true", "predicted"]).value_counts().head(MOST_CELLS)
        cells = counts.sort_index().items()
        tables["confusion"] = [{"true": true, "predicted": said, "windows": count} for (true, said), count in cells]
    tables = {key: rows for key, rows in tables.items() if rows}
    return Results(digest_of(folder), figures, tables, pictures_of(folder / "report.html"), curves_of(folder))


def curves_of(folder: Path) -> dict[str, list[dict[str, float]]]:
    curves = {}
    for path in [*folder.glob("pipeline.safetensors"), *sorted(folder.glob("folds/*/pipeline.safetensors"))]:
        with safe_open(path, "numpy") as file:
            about = json.loads(file.metadata()["emgbio"])["about"]
        if about.get("history"):
            curves[about["fold"]] = about["history"]
    return curves


def send_run(tracker: Tracker, folder: Path, group: str | None = None) -> None:
    record, home = Record(folder), folder.absolute().parent
    if (home.parent / "study.json").is_file():
        group = group or group_name(home.parent)
    elif (home / "multirun.yaml").is_file():
        group = group or group_name(home)
    facts = record.metrics["run"] | {mark: record.metrics[mark] for mark in ("simulated", "optimistic")}
    heading = run_heading(facts, record.config, group, [fold["name"] for fold in record.metrics["folds"]])
    with tracker.session(folder, heading, digest_of(folder)) as session:
        if session.active:
            session.results(run_results(folder))


def send_study(tracker: Tracker, folder: Path) -> None:
    facts = read_json(folder / "study.json", STUDY_FORMAT)
    settings = facts.get("run", {}) | {key: facts[key] for key in ("study", "simulated", "optimistic")}
    name = f"{settings.get('dataset', '')} study {facts['study']}".strip()
    with tracker.session(folder, Heading(name, group_name(folder), settings), digest_of(folder)) as session:
        if session.active:
            figures = {wandb_key(key): value for key, value in facts.items() if isinstance(value, float)}
            table = read_table(folder / "study.csv")
            rows = table.apply(lambda column: _numbers(column) if column.name != table.columns[0] else column)
            tables = {"study": rows.to_dict("records")}
            session.results(Results(digest_of(folder), figures, tables, pictures_of(folder / "report.html")))


def _numbers(column: pd.Series) -> pd.Series:
    try:
        return pd.to_numeric(column)
    except ValueError:
        return column
