"""Regenerates docs/results.md and the README's figure from real runs.

The recordings are found as in any run, through $EMGBIO_DATA. Finished runs in --runs are not repeated, unless other
code or other config files made them.
"""

import argparse
import csv
import json
import os
import platform
import shlex
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
import result_runs as plan

from emgbio.fingerprints import own_code
from emgbio.metrics.paired import paired_test
from emgbio.registry import own_conf
from emgbio.reporting.page import Picture
from emgbio.run.record import Record
from emgbio.storage import fingerprint, write_bytes, write_text

DOCS = Path(__file__).parents[1] / "docs"


class Runs:
    def __init__(self, home: Path) -> None:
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
        return [Record(self.folder(each)) for each in dict.fromkeys(words.format(seed=seed) for seed in plan.SEEDS)]

    def row(self, table: str, row: str) -> list[Record]:
        return self.records(plan.TABLES[table][row])


def markdown(rows: list[dict[str, Any]]) -> str:
    columns = [key for key in dict.fromkeys(key for row in rows for key in row) if any(row.get(key) for row in rows)]
    lines = [columns, ["---"] * len(columns), *([str(row.get(key, "")) for key in columns] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def typed(words: str) -> str:
    return (
        f"`{shlex.join(words.replace('{seed}', ','.join(map(str, plan.SEEDS))).split())}{' -m' * ('{seed}' in words)}`"
    )


def percent(records: list[Record], key: str) -> str:
    """The mean over seeds, with the mean of their intervals where there is one."""
    if key not in records[0].metrics["test"]:
        return ""
    text = f"{100 * np.mean([record.score(key) for record in records]):.1f}"
    if key not in records[0].metrics["intervals"]:
        return text
    low, high = 100 * np.mean([record.interval(key) for record in records], axis=0)
    return f"{text} ({low:.1f}-{high:.1f})"


def result_table(runs: Runs, heading: str) -> str:
    identity = heading.startswith("Identity")
    keys = {"Window": "accuracy"} | (
        {"Trial": "trial_accuracy", "EER": "eer"} if identity else {"Balanced": "balanced_accuracy"}
    )
    rows = []
    for name, words in plan.TABLES[heading].items():
        records = runs.records(words)
        paper = records[0].metrics["reported"]
        rows.append(
            {"Pipeline": name}
            | {column: percent(records, key) for column, key in keys.items()}
            | {"Paper, on other data": f"{100 * paper['value']:.4g} ({paper['dataset']})" if paper else ""}
            | {
                "Training": f"{np.mean([each.metrics['train_seconds'] for each in records]):.0f} s",
                "Command": typed(words),
            }
        )
    return f"## {heading}\n\n{markdown(rows)}"


def verification_tables(runs: Runs) -> str:
    keys = {
        "Rank-1": "trial_accuracy",
        "EER": "eer",
        "FRR at FAR 1%": "frr_at_far_1pct",
        "FRR at FAR 0.1%": "frr_at_far_0.1pct",
    }
    keys |= {"Passphrase EER, known": "passphrase_eer_known", "Passphrase EER, secret": "passphrase_eer_secret"}
    keys |= {
        "Open set, 10% of strangers named": "open_set_rank_1_at_10pct",
        "Open set, 1% named": "open_set_rank_1_at_1pct",
    }
    keys |= {"FAR met when 1% is asked for": "far_when_calibrated_to_1pct", "FRR then": "frr_when_calibrated_to_1pct"}
    columns = {
        "myo_readings, trained on": runs.row("Identity on myo_readings", "Ours, sessions 1 and 2 to 3"),
        "myodisco, trained on": runs.row("Identity on myodisco", "Ours, day 1 to 2"),
    } | {f"{name}, newly enrolled": runs.records(words) for name, words in plan.NEWCOMERS.items()}
    rows = [
        {"%": name} | {column: percent(records, key) for column, records in columns.items()}
        for name, key in keys.items()
    ]
    how = typed("experiment=biometric dataset=NAME protocol=unseen_people")
    return (
        "## Verification in a later session\n\nPeople whom the model was trained on (the rows above), and people who "
        f"enrol in their first session with a model trained on the other half ({how}).\n\n{markdown(rows)}"
    )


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
        f"## The papers' claims\n\nWilcoxon tests of window accuracy, with one seed.\n\n"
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
        "## Explainers\n\nThe [checks](explainers.md#checks) of the `svcnn` and `channel_transformer` runs on "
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
    runs = Runs(parser.parse_args().runs)
    introduction = (
        "# Results\n\n`python benchmarks/results.py` writes this page. Figures are test percentages with 95% intervals "
        "from resampling people, on the real recordings that [Datasets](datasets.md) credits, in the copies that it "
        f"describes. Training times are for all folds, on one core of an {processor()} without a GPU, and "
        "are rough, since the other core was in use.\n\n"
        "*Ours* is `experiment=biometric` or `experiment=gesture`; their settings and every model's were chosen on "
        "validation data. Rows named after a paper run its experiment with the shortened schedule that the command "
        "shows, so they understate what it can reach. A paper's own figure is from other recordings and is no target. "
        "The CQT paper's rows use three gestures, as it does, so they face an easier question than the others. "
        "*Window* counts every window, *Trial* makes one decision per trial, and several seeds are averaged."
    )
    parts = [introduction, *(result_table(runs, heading) for heading in plan.TABLES)]
    parts += [verification_tables(runs), claims(runs), explainer_tables(runs)]
    write_text(DOCS / "results.md", "\n\n".join(parts) + "\n")
    write_bytes(DOCS / "session_gap.png", Picture.drawn("gap", "", (7, 2.7), lambda figure: draw_gap(runs, figure)).png)


if __name__ == "__main__":
    main()
