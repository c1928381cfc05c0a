"""The manual's commands run, its links lead somewhere, and it names every component."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from emgbio import registry
from emgbio.transforms.catalogue import FEATURES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SMALL = [
    "dataset=demo",
    "dataset.n_subjects=4",
    "dataset.n_sensors=4",
    "dataset.n_gestures=3",
    "dataset.n_repetitions=3",
    "dataset.trial_ms=1200",
]
LONGEST = ("explainers", "methods", "adaptation", "studies", "quickstart")
BRIEF = ["explain.windows=8", "explain.check_windows=4", "explain.random_orders=1", "report=false"]


def quick(words):
    """Real datasets give way to the simulator, trainings to one epoch, and nothing leaves the machine."""
    trains = words[0] == "-m" or "=" in words[0]
    if "dataset=files" not in words and (trains or any(word.startswith("dataset=") for word in words)):
        words = [*(word for word in words if not word.startswith("dataset=")), *SMALL]
        if "experiment=biometric" in words:
            words.append("dataset.n_repetitions=9")  # enough impostors for a FAR
    if not trains:
        return [*words, *BRIEF[:3]] if words[0] == "explain" else words
    words += ["trainer.epochs=1", *BRIEF, "logger.mode=disabled"]
    return [*words, "--cfg", "job"] if any(word.startswith("hydra/launcher") for word in words) else words


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.stem in LONGEST))
        for page in PAGES
        if re.search("```(bash|python)", page.read_text())
    ],
)
def test_the_commands_run(page, cli, trials, tmp_path, monkeypatch):
    monkeypatch.setattr("emgbio.transforms.catalogue.FEATURES", dict(FEATURES))
    for index, row in trials.table.iterrows():
        person, gesture = (
            ["ann", "bob", "cy", "di"][int(row.subject) - 1],
            ["fist", "open", "point"][int(row.gesture) - 1],
        )
        (path := tmp_path / f"lab/day{row.session}/{person}/{gesture}_{row.repetition}.csv").parent.mkdir(
            parents=True, exist_ok=True
        )
        np.savetxt(path, trials.signal(index).T, "%.2f", ",")
    for index, name in enumerate(["ann_1", "ann_2", "ann_3", "new"]):
        np.savetxt(tmp_path / f"{name}.csv", trials.signal(index).T, "%.2f", ",")
    np.savetxt(tmp_path / "today.csv", np.hstack([trials.signal(index) for index in (9, 12, 15)]).T, "%.2f", ",")
    ran, names = 0, {"__name__": "example"}
    for language, block in re.findall(r"```(bash|python)\n(.*?)```", page.read_text(), re.DOTALL):
        if language == "python":
            exec(block, names)
            ran += 1
        for line in re.findall(r"^(?:\S*python -m )?emgbio (.*)", block.replace("\\\n", ""), re.MULTILINE):
            ended = cli(*quick(shlex.split(line, comments=True)), status=None)
            assert ended.status == 0 or (ended.status == 1 and line.startswith(("verify", "identify"))), ended.err
            ran += 1
    assert ran


def test_every_component_is_documented():
    manual = "\n".join(page.read_text() for page in PAGES if page.name != "results.md")
    names = [name for group in registry.GROUPS for name in registry.options(group)] + list(FEATURES)
    assert not [name for name in names if not re.search(rf"[`=]{name}[` \n]", manual)]
    assert all(option.summary for group in registry.GROUPS for option in registry.options(group).values())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert page.name == "README.md" or f"(docs/{page.name})" in PAGES[0].read_text()
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE) if anchor else []
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
