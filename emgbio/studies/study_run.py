"""Runs a study, and writes its table, figure, report and W&B run."""

import logging
from collections.abc import Callable
from pathlib import Path

from hydra._internal.hydra import Hydra

from emgbio import fingerprints
from emgbio.config.build import component
from emgbio.config.compose import as_dict, compose_with
from emgbio.reporting.page import Section, write_page
from emgbio.run.folder import locked, refuse_foreign, set_aside
from emgbio.run.logged import send_study
from emgbio.run.parts import Parts
from emgbio.run.record import STUDY_FORMAT as FORMAT
from emgbio.run.summary import headline
from emgbio.storage import read_json, write_bytes, write_csv, write_json
from emgbio.studies.base import Bench, Findings, Study, under
from emgbio.studies.launching import Launcher

OUTPUTS = ("study.json", "study.csv", "study.png", "report.html", "mask.json", "random_mask.json")
log = logging.getLogger(__name__)


def conduct(
    hydra: Hydra, overrides: list[str], folder: Path, announce: Callable[[Findings, list[str]], None]
) -> list[str]:
    """The labels of the jobs that failed. `announce` gets the findings and their caveats before any wait for W&B."""
    config = as_dict(compose_with(hydra, overrides))
    study, parts = component(config["study"], Study), Parts.from_config(config)
    study.settle_metric(parts.task)
    setup = parts.setup()
    identity = fingerprints.of_work([study, *parts.explainers], setup.fingerprint())
    shared = [
        line
        for line in overrides
        if not under(line, ("study", "output_dir")) and not line.lstrip("+~").startswith("hydra")
    ]
    for line in (setup.trials.summary(), *setup.trials.notes):
        log.info("%s", line)
    with locked(folder):
        refuse_foreign(folder, OUTPUTS)
        if not (summary := folder / "study.json").exists() or read_json(summary, FORMAT).get("fingerprint") != identity:
            set_aside(folder, OUTPUTS)
            write_json(summary, {"format": FORMAT, "fingerprint": identity, "study": study.name})
        bench = Bench(parts, setup, shared, Launcher(hydra, overrides, folder), folder)
        findings = study.run(bench)
        records = [outcome.record for outcome in bench.outcomes if outcome.record]
        caveats = list(dict.fromkeys(line for record in records for line in record.metrics["caveats"]))
        findings.text.append(f"Split: {setup.statement()}")
        if paper := config["reported"]:
            findings.text.append(
                f"The paper's {paper['metric']} ({paper['what']}, {paper['dataset']}) is {paper['value']}."
            )
        failed = [outcome.label for outcome in bench.outcomes if outcome.error]
        marks = setup.marks
        rows = [row | {mark: True for mark, raised in marks.items() if raised} for row in findings.rows]
        write_csv(folder / "study.csv", rows)
        write_bytes(folder / "study.png", findings.picture.png)
        facts = {
            "study": study.name,
            "run": headline(setup),
            **marks,
            "split_statement": setup.statement(),
            "caveats": caveats,
            "jobs": len(bench.outcomes),
            "failed": failed,
            **findings.facts,
        }
        write_json(summary, {"format": FORMAT, "fingerprint": identity, **facts})
        text = [f"{setup.trials.summary()}. {parts.recipe.transform.name} + {parts.recipe.model.name}.", *findings.text]
        text += [study.meaning] if study.meaning else []
        if failed:
            text.append(f"These jobs failed: {'; '.join(failed)}.")
        sections = [Section("Findings", text, [findings.rows], [findings.picture]), *findings.sections]
        sections.append(Section("Data", [setup.trials.info.citation, *setup.trials.notes]))
        write_page(folder / "report.html", findings.title, caveats, sections)
        announce(findings, caveats)
        send_study(parts.tracker, folder)
    return failed
