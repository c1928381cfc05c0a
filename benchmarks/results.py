"""Regenerates docs/results.md and the README's figure from real runs.

The recordings are found as in any run, through $EMGBIO_DATA. Finished runs in --runs are not repeated, unless other
code or other config files made them. With --only, the rest of the page stays as it is.
"""

import argparse
import csv
import json
import os
import platform
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import result_runs as plan

from emgbio import __version__
from emgbio.config.compose import as_dict, compose_config
from emgbio.fingerprints import own_code
from emgbio.metrics.paired import paired_test
from emgbio.registry import own_conf
from emgbio.reporting.page import Picture
from emgbio.run.experiment import execute
from emgbio.run.parts import Parts
from emgbio.run.record import Record
from emgbio.storage import fingerprint, write_bytes, write_text

DOCS = Path(__file__).parents[1] / "docs"
RELEASE = ".".join(__version__.split(".")[:2])


def seeded(words: str) -> list[str]:
    return list(dict.fromkeys(words.format(seed=seed) for seed in plan.SEEDS))


def published(heading: str) -> str:
    """That section of the page as it stands."""
    return next(
        f"## {part}".strip()
        for part in (DOCS / "results.md").read_text().split("\n## ")
        if part.startswith(f"{heading}\n")
    )


def published_row(heading: str, name: str) -> dict[str, str]:
    columns, *rows = (line[2:-2].split(" | ") for line in published(heading).splitlines() if line.startswith("|"))
    return dict(zip(columns, next(row for row in rows if row[0] == name), strict=True))


class Runs:
    def __init__(self, home: Path, only: str = "") -> None:
        self.wanted = re.compile(only).search
        configs = [path.read_text() for path in sorted(own_conf().rglob("*.yaml"))]
        self.home = home / fingerprint([own_code(), configs])[:10]

    def folder(self, words: str) -> Path:
        folder = self.home / fingerprint(words)[:10]
        if not (folder / "report.html").exists():
            print("emgbio", words, file=sys.stderr, flush=True)
            command = [sys.executable, "-m", "emgbio", *words.split(), "logger=none", "trainer.threads=1"]
            subprocess.run([*command, f"output_dir={folder}"], check=True, env=os.environ | {"OMP_NUM_THREADS": "1"})
        return folder

    def records(self, words: str) -> list[Record]:
        return [Record(self.folder(each)) for each in seeded(words)]

    def make(self, commands: list[str]) -> None:
        """One at a time on each core."""
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            list(pool.map(self.folder, dict.fromkeys(each for words in commands for each in seeded(words))))

    def row(self, table: str, row: str) -> list[Record]:
        return self.records(plan.TABLES[table][row])


def markdown(rows: list[dict[str, Any]]) -> str:
    columns = [
        key
        for key in dict.fromkeys(key for row in sorted(rows, key=len, reverse=True) for key in row)
        if any(row.get(key) for row in rows)
    ]
    lines = [columns, ["---"] * len(columns), *([str(row.get(key, "")) for key in columns] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def typed(words: str) -> str:
    swept = f"{words.format(seed=','.join(map(str, plan.SEEDS)))} -m" if "{seed}" in words else words
    return f"`{shlex.join(swept.split())}`"


def percent(records: list[Any], key: str) -> str:
    """The mean over seeds, with the mean of their intervals where there is one."""
    if key not in records[0].metrics["test"]:
        return ""
    text = f"{100 * np.mean([record.metrics['test'][key] for record in records]):.1f}"
    if key not in records[0].metrics["intervals"]:
        return text
    low, high = 100 * np.mean([record.metrics["intervals"][key] for record in records], axis=0)
    return f"{text} ({low:.1f}-{high:.1f})"


def result_table(runs: Runs, heading: str) -> str:
    identity = heading.startswith("Identity")
    keys = {"Window": "accuracy"} | (
        {"Trial": "trial_accuracy", "EER": "eer"} if identity else {"Balanced": "balanced_accuracy"}
    )
    rows = []
    for name, words in plan.TABLES[heading].items():
        if not runs.wanted(f"{heading}: {name}"):
            rows.append(published_row(heading, name))
            continue
        records = runs.records(words)
        paper = records[0].metrics["reported"]
        rows.append(
            {"Pipeline": name}
            | {column: percent(records, key) for column, key in keys.items()}
            | {"Paper, on other data": f"{100 * paper['value']:.4g} ({paper['dataset']})" if paper else ""}
            | {
                "Training": f"{np.mean([each.metrics['train_seconds'] for each in records]):.0f} s",
                "Release": RELEASE,
                "Command": typed(words),
            }
        )
    return f"## {heading}\n\n{markdown(rows)}"


def verification_table(runs: Runs) -> str:
    keys = {"Rank-1": "trial_accuracy", "EER": "eer", "FRR at FAR 1%": "frr_at_far_1pct"}
    keys |= {"FAR met when 1% is asked for": "far_when_calibrated_to_1pct", "FRR then": "frr_when_calibrated_to_1pct"}
    keys |= {"Passphrase EER, known": "passphrase_eer_known", "Passphrase EER, secret": "passphrase_eer_secret"}
    rows = []
    for name, sessions, attempt in plan.ENROLMENTS:
        # How people enrol changes nothing in the training, so the same pipelines are scored again.
        settings, seeds = [f"protocol.enrol_sessions={sessions}", f"protocol.attempt={attempt}"], []
        for words in seeded(plan.NEWCOMERS.format(name=name)):
            setup = Parts.from_config(as_dict(compose_config([*words.split(), *settings]))).setup()
            seeds.append(SimpleNamespace(metrics=execute(setup, runs.folder(words)).metrics))
        row = {"Data": f"`{name}`", "Sessions enrolled": sessions, "Gestures per attempt": attempt}
        rows.append(row | {column: percent(seeds, key) for column, key in keys.items()})
    return (
        "People who enrol with a model that was trained on the other half, and are probed in their last session: "
        f"{typed(plan.NEWCOMERS.format(name='NAME'))}, with `protocol.enrol_sessions` and `protocol.attempt`. "
        f"A passphrase has three gestures.\n\n{markdown(rows)}"
    )


def adaptation_commands(words: str) -> dict[str, str]:
    return {kind: f"{words} {plan.ADAPTED.format(kind=kind)}" for kind in ("none", "unlabelled", "labelled")}


def adaptation_table(runs: Runs) -> str:
    rows = [
        {"Data": name}
        | {f"`{kind}`": percent(runs.records(each), "accuracy") for kind, each in adaptation_commands(words).items()}
        | {"Command": typed(words)}
        for name, words in plan.ADAPTATIONS.items()
    ]
    return f"Accuracy per window, with {typed(plan.ADAPTED.format(kind='KIND'))}.\n\n{markdown(rows)}"


def regression_table(runs: Runs) -> str:
    rows = [
        {"Pipeline": name, "R²": percent(runs.records(words), "r2"), "Command": typed(words)}
        for name, words in plan.REGRESSIONS.items()
    ]
    return f"The data glove's joint angles on `ninapro_db5`, as the percentage of their variance.\n\n{markdown(rows)}"


def study(runs: Runs, words: str) -> tuple[list[dict[str, str]], dict[str, Any], Path]:
    folder = runs.folder(words)
    rows = list(csv.DictReader((folder / "study.csv").read_text().splitlines()))
    return rows, json.loads((folder / "study.json").read_text()), folder


def contest(claim: str, first: Record, second: Record) -> dict[str, str]:
    """Whether `first` beats `second`, paired by subject."""
    test = paired_test(*(np.array(list(record.by("subject", "accuracy").values())) for record in (first, second)))
    assert test.p is not None
    verdict = "no clear difference" if test.p >= 0.05 else "holds" if test.difference > 0 else "the reverse holds"
    figures = f"{100 * first.score('accuracy'):.1f} against {100 * second.score('accuracy'):.1f}"
    return {"Claim": claim, "Here": f"{figures}; p = {test.p:.2g} over {test.pairs} people", "Verdict": verdict}


def claims(runs: Runs) -> str:
    pairs = {
        "CQT beats STFT (97.5 against 95.4)": ("Identity on 3dc, one sitting", "CQT paper", "CQT paper, STFT"),
        "Two features beat thirteen (85.25 against 45.55)": (
            "Identity on myo_armband, one sitting",
            "Bi-LSTM paper",
            "Bi-LSTM paper, 13 features",
        ),
    }
    rows = [contest(claim, runs.row(table, a)[0], runs.row(table, b)[0]) for claim, (table, a, b) in pairs.items()]
    by_channel, by_time = (runs.records(plan.TOKENS + more)[0] for more in (" model.tokens=channel", ""))
    rows.append(contest("Channel tokens beat time tokens", by_channel, by_time))
    masks, _, folder = study(runs, plan.MASK)
    whole, masked, at_random = (
        Record(next(folder.glob(f"runs/{name}_mask*"))) for name in ("no", "attention", "random")
    )
    cost = 100 * (whole.score("accuracy") - masked.score("accuracy"))
    rows.append(
        {
            "Claim": "The mask costs no more than about 8 points",
            "Here": f"{cost:.1f} points",
            "Verdict": "holds" if cost <= 8.5 else "does not hold",
        }
    )
    rows.append(contest("The attention mask beats a random one (not tested in the paper)", masked, at_random))
    losses, facts, _ = study(runs, plan.LEFT_OUT)
    rho, needed = facts["rank_correlation"]["emgcipher"], 1.645 / np.sqrt(len(losses) - 2)
    here = f"rank correlation {rho:.2f} over {len(losses) - 1} features; chance reaches {needed:.2f} one time in twenty"
    rows.append(
        {
            "Claim": "EMGCipher agrees with leave-one-out",
            "Here": here,
            "Verdict": "holds" if rho > needed else "not shown",
        }
    )
    mask_rows = [
        {
            "Input": row["input"],
            "Window": percent([record], "accuracy"),
            "Parameters": f"{int(row['parameters']):,}",
            "Training": f"{float(row['train_seconds']):.0f} s",
        }
        for row, record in zip(masks, (whole, masked, at_random), strict=True)
    ]
    codes = json.loads((whole.folder / "explanation.json").read_text())["identification"]["between_halves"]
    return (
        f"Wilcoxon tests of window accuracy, with one seed.\n\n"
        f"{markdown(rows)}\n\n"
        f"Tokens are compared on {typed(plan.TOKENS)}, with and without `model.tokens=channel`.\n\n"
        f"Leave-one-out is {typed(plan.LEFT_OUT)}.\n\nThe mask is {typed(plan.MASK)}:\n\n{markdown(mask_rows)}\n\n"
        f"In that run, {codes['identical']:.0%} of identification codes are the same in both halves of a "
        f"person's validation trials. A digit moves by {codes['bands_apart_same_person']:.1f} bands, against "
        f"{codes['bands_apart_other_people']:.1f} between people."
    )


def explainer_tables(runs: Runs) -> str:
    rows = []
    for name in ("svcnn with our training", "channel_transformer"):
        folder = runs.row("Gestures on ninapro_db5, with rest", name)[0].folder
        for explainer, found in json.loads((folder / "explanation.json").read_text())["explainers"].items():
            rows += [
                {"Explainer": explainer, "Ranks": axis, "By importance": f"{100 * check['mean_by_importance']:.1f}"}
                | {"At random": f"{100 * check['mean_at_random']:.1f}", "p": f"{check['p_value']:.2f}"}
                | {"Like random weights": f"{check['similarity_to_random_weights']:.2f}"}
                for axis, check in found["checks"].items()
                if found["methods"][axis] == explainer
            ]
    planted = []
    for case, more in (("as recorded", ""), ("sensor 1 ten times louder", " dataset.loud_sensor=1")):
        for explainer, found in json.loads((runs.folder(plan.PLANTED + more) / "explanation.json").read_text())[
            "explainers"
        ].items():
            row = {"Simulated data": case, "Explainer": explainer}
            for axis, truth in (("sensors", "3"), ("features", "BP200-240")):
                rank = sorted(found[axis], key=found[axis].get, reverse=True).index(truth) + 1
                row[f"Planted {axis[:-1]}"] = f"rank {rank} of {len(found[axis])}, share {found[axis][truth]:.2f}"
            planted.append(row)
    return (
        "The [checks](explainers.md#checks) of the `svcnn` and `channel_transformer` runs on "
        "`ninapro_db5` above: mean accuracy as inputs are removed (lower is better), and the rank correlation with the "
        f"explanation of random weights (nearer 0 is better).\n\n{markdown(rows)}\n\n"
        f"With the class planted in one sensor and one band ({typed(plan.PLANTED)}):\n\n{markdown(planted)}"
    )


def draw_gap(runs: Runs, figure: Any) -> None:
    tables = {"myo_readings": ("within session 1", "sessions 1 and 2 to 3"), "myodisco": ("within day 1", "day 1 to 2")}
    for plot, (dataset, splits) in zip(figure.subplots(1, 2, sharey=True), tables.items(), strict=True):
        for shift, name, label, colour in ((-0.2, "LDA", "baseline", "0.65"), (0.2, "Ours", "biometric", "C0")):
            found = [runs.row(f"Identity on {dataset}", f"{name}, {split}") for split in splits]
            heights = [100 * np.mean([record.score("trial_accuracy") for record in records]) for records in found]
            plot.bar_label(
                plot.bar(np.arange(2) + shift, heights, 0.38, color=colour, label=f"experiment={label}"), fmt="%.0f"
            )
        plot.set_xticks([0, 1], ["same session", "band put on again"])
        plot.set(title=f"{dataset}, {found[0][0].metrics['classes']} people", ylim=(0, 110))
    figure.axes[0].set_ylabel("trials identified (%)")
    figure.legend(*plot.get_legend_handles_labels(), loc="outside lower center", ncols=2)


def processor() -> str:
    info = Path("/proc/cpuinfo")
    names = [line for line in info.read_text().splitlines() if line.startswith("model name")] if info.exists() else []
    return names[0].partition(": ")[2] if names else platform.processor()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=Path, default=Path("outputs/results"))
    parser.add_argument("--only", default="", metavar="PATTERN", help="of 'HEADING: ROW', or of a later HEADING")
    args = parser.parse_args()
    runs = Runs(args.runs, args.only)
    later = {
        "Verification in a later session": (
            verification_table,
            [plan.NEWCOMERS.format(name=n) for n, *_ in plan.ENROLMENTS],
        ),
        "Adaptation": (
            adaptation_table,
            [c for w in plan.ADAPTATIONS.values() for c in adaptation_commands(w).values()],
        ),
        "Regression": (regression_table, list(plan.REGRESSIONS.values())),
        "The papers' claims": (claims, []),
        "Explainers": (explainer_tables, []),
    }
    commands = [words for heading, (_, needed) in later.items() if runs.wanted(heading) for words in needed]
    commands += [
        w for heading, rows in plan.TABLES.items() for row, w in rows.items() if runs.wanted(f"{heading}: {row}")
    ]
    runs.make(commands)
    introduction = (
        "# Results\n\n`python benchmarks/results.py` writes this page. Figures are test percentages with 95% intervals "
        "from resampling people, on the real recordings that [Datasets](datasets.md) credits, in the copies that it "
        f"describes. Training times are for all folds, on one core of an {processor()} without a GPU, and "
        "are rough, since the other core was in use.\n\n"
        "*Ours* is `experiment=biometric` or `experiment=gesture`; their settings and every model's were chosen on "
        "validation data. Rows named after a paper run its experiment with the shortened schedule that the command "
        "shows, so they understate what it can reach. A paper's own figure is from other recordings and is no target. "
        "The CQT paper's rows use three gestures, as it does, so they face an easier question than the others. "
        "*Window* counts every window, *Trial* makes one decision per trial, and several seeds are averaged. "
        "*Release* is the one that measured a figure; the intervals of 0.1 are too narrow where there are few people."
    )
    parts = [introduction, *(result_table(runs, heading) for heading in plan.TABLES)]
    for heading, (section, _) in later.items():
        parts.append(
            f"## {heading}\n\nRelease {RELEASE}. {section(runs)}" if runs.wanted(heading) else published(heading)
        )
    write_text(DOCS / "results.md", "\n\n".join(parts) + "\n")
    write_bytes(DOCS / "session_gap.png", Picture.drawn("gap", "", (7, 2.7), lambda figure: draw_gap(runs, figure)).png)


if __name__ == "__main__":
    main()
