"""The tables of docs/results.md on the five papers: their methods, their claims, and the explainers."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from emgcipher_readings import PRODUCTS, SCALINGS, rankings
from finished_runs import Runs
from result_page import Cells, Row, Table, percent
from scipy import stats

from emgbio.pipeline.file import FILE_NAME, load_pipeline
from emgbio.run.record import Record

SEEDED = "seed={seed}"
DAY_1 = "dataset=myodisco dataset.sessions=1"
DB5 = "dataset=ninapro_db5 task=gesture"
# One random 7:3 split for each seed, where the paper has five.
CQT = {
    "3dc": f"dataset=3dc dataset.gestures=[2,5,8] protocol.folds=1 {SEEDED}",
    "myodisco": f"{DAY_1} dataset.gestures=[1,4,5] protocol.folds=1 {SEEDED}",
}
# The smallest of the paper's widths.
BILSTM = {
    "myo_armband": f"dataset=myo_armband model.hidden=300 {SEEDED}",
    "myodisco": f"{DAY_1} model.hidden=300 {SEEDED}",
}
OUR_BILSTM = "model=bilstm task.calibrate=never"
TRANSFORMER = {
    "3dc": f"dataset=3dc dataset.subjects=[1-10] protocol=repetition {SEEDED}",
    "ninapro_db5": f"dataset=ninapro_db5 protocol=repetition {SEEDED}",
}
XMYONET = {
    "3dc": "dataset=3dc trainer.patience=10",
    "myodisco": f"{DAY_1} window.step_ms=450 trainer.patience=10",
}
MASK = {
    data: f"experiment=xmyonet_masked protocol=repetition {words} explain.check_windows=20 {SEEDED}"
    for data, words in (
        ("3dc", f"{XMYONET['3dc']} dataset.sensors=[1,3,5,7,9] window.step_ms=450"),
        ("myodisco", f"{XMYONET['myodisco']} dataset.gestures=[1,4,5]"),
    )
}
# Windows that do not overlap hold the same signal in a fifth of the windows, and batches shrink alike.
THINNED = "window.step_ms=250 trainer.batch_size=100 trainer.patience=20"
EMGCIPHER = {
    "ninapro_db5": f"dataset.exercises=null {THINNED}",
    "myo_armband": f"dataset=myo_armband {THINNED}",
}
PLANTED = (
    "model=svcnn transform.names=[BP20-100,BP100-200,BP200-240,BP240-500,ZC] trainer.keep=best "
    f"dataset.plant_sensor=3 dataset.loud_sensor=1 dataset.n_subjects=3 task.calibrate=never {SEEDED}"
)
EXPLAINED = {
    **dict.fromkeys(
        ("emgcipher", "gradcam", "integrated_gradients", "occlusion"),
        f"{DB5} model=svcnn explainer=[emgcipher,gradcam,integrated_gradients,occlusion]",
    ),
    "attention": f"{DB5} model=channel_transformer explainer=attention",
}
MASK_ALLOWANCE = 0.08  # of accuracy, which the paper's mask costs


def tables() -> list[Table]:
    return [methods(), claims(), explainers(), readings()]


def _read(folder: Path, name: str) -> Any:
    return json.loads((folder / name).read_text())


def _method(name: str, data: str, words: str) -> Row:
    def measure(runs: Runs) -> Cells:
        records = runs.records(words)
        fitted = [load_pipeline(path).about for record in records for path in record.folder.rglob(FILE_NAME)]
        kept, trained = np.mean([(about["kept_epoch"], len(about["history"])) for about in fitted], axis=0)
        paper = records[0].metrics["reported"]
        return {
            "Window": percent(records, "accuracy"),
            "Trial": percent(records, "trial_accuracy").partition(" ")[0],
            "Epoch kept": f"{kept:.0f} of {trained:.0f}",
            "Paper, on other data": f"{100 * paper['value']:.4g} (`{paper['dataset']}`)" if paper else "",
        }

    return Row({"Method": name, "Data": f"`{data}`"}, [words], measure)


def methods() -> Table:
    on_armband, ours = {"myo_armband": BILSTM["myo_armband"]}, {"myo_armband": f"dataset=myo_armband {SEEDED}"}
    experiments = {
        "CQT": ("experiment=cqt", CQT),
        "CQT paper's STFT": ("experiment=cqt_stft", CQT),
        "Bi-LSTM": ("experiment=bilstm", BILSTM),
        "Bi-LSTM, 13 features": ("experiment=bilstm_13", BILSTM),
        "Bi-LSTM, read at both ends": ("experiment=bilstm model.readout=final", on_armband),
        "Bi-LSTM, without rest": ("experiment=bilstm task.keep_rest=false", on_armband),
        "Bi-LSTM, our training, its features": (f"{OUR_BILSTM} transform.names=[AAC,RMS] transform.log=false", ours),
        "Bi-LSTM, our training": (OUR_BILSTM, ours),
        "Transformer": ("experiment=channel_transformer", TRANSFORMER),
        "X-MyoNET": ("experiment=xmyonet", XMYONET),
        "X-MyoNET, our training": ("model=xmyonet", {"3dc": "dataset=3dc"}),
        "SV-CNN": ("experiment=emgcipher", EMGCIPHER),
    }
    rows = [
        _method(name, data, f"{words} {more}") for name, (words, on) in experiments.items() for data, more in on.items()
    ]
    rows.append(_method("SV-CNN, our training", "ninapro_db5", EXPLAINED["emgcipher"]))
    text = (
        "Each [experiment](methods.md#the-papers) within one session. The CQT and Bi-LSTM papers' run their own "
        "schedules to the end. Those of X-MyoNET and SV-CNN run theirs until validation stops improving. The "
        "Transformer's paper gives none, so it has ours. A paper's own figure is from other recordings, and is no "
        "target. Methods says [why some rows are low](methods.md#why-a-papers-row-can-be-low)."
    )
    return Table("The papers' methods", text, rows)


def verdict(samples: np.ndarray, by_seed: np.ndarray, least: float = 0, scale: float = 100) -> Cells:
    """Whether the mean of `samples` is above `least`, by its 95% interval and by every seed."""
    reach = stats.t.ppf(0.975, len(samples) - 1) * stats.sem(samples)
    low, high = samples.mean() - reach, samples.mean() + reach
    holds, fails = min(low, *by_seed) > least, max(high, *by_seed) < least
    digits = 1 if scale == 100 else 2
    shown = [f"{scale * value:.{digits}f}" for value in (samples.mean(), low, high, *by_seed)]
    return {
        "Here": "{} ({} to {})".format(*shown),
        "By seed": ", ".join(shown[3:]),
        "Verdict": "holds" if holds else "does not hold" if fails else "cannot tell",
    }


def _difference(first: list[Record], second: list[Record], least: float = 0) -> Cells:
    """Of accuracy, paired by person and seed."""
    pairs = [[run.by("subject", "accuracy") for run in pair] for pair in zip(first, second, strict=True)]
    people = sorted(set.intersection(*(set(scores) for pair in pairs for scores in pair)))
    differences = np.array([[one[person] - other[person] for person in people] for one, other in pairs])
    return verdict(differences.mean(axis=0), differences.mean(axis=1), least)


def _contest(claim: str, data: str, first: str, second: str) -> Row:
    names = {"Claim": claim, "Data": f"`{data}`"}
    return Row(names, [first, second], lambda runs: _difference(runs.records(first), runs.records(second)))


def _mask_contest(claim: str, data: str, rival: str, least: float) -> Row:
    def measure(runs: Runs) -> Cells:
        folders = runs.folders(MASK[data])
        sides = ([Record(next(each.glob(f"runs/{name}_mask*"))) for each in folders] for name in ("attention", rival))
        return _difference(*sides, least)

    return Row({"Claim": claim, "Data": f"`{data}`"}, [MASK[data]], measure)


def _agreement(data: str) -> Row:
    study = "experiment=emgcipher_features study=leave_one_feature_out dataset.subjects=[1,3,4]"
    words = f"{study} {EMGCIPHER[data]} {SEEDED}"

    def measure(runs: Runs) -> Cells:
        found = np.array([_read(each, "study.json")["rank_correlation"]["emgcipher"] for each in runs.folders(words)])
        return verdict(found, found, scale=1)

    return Row({"Claim": "EMGCipher agrees with leaving features out", "Data": f"`{data}`"}, [words], measure)


def claims() -> Table:
    tokens = "experiment=channel_transformer_time"
    contests = {
        "CQT beats STFT (by 2.1)": ("experiment=cqt", "experiment=cqt_stft", CQT),
        "Two features beat thirteen (by 39.7)": ("experiment=bilstm", "experiment=bilstm_13", BILSTM),
        "Channel tokens beat time tokens": ("experiment=channel_transformer", tokens, TRANSFORMER),
    }
    rows = [
        _contest(claim, data, f"{first} {words}", f"{second} {words}")
        for claim, (first, second, on) in contests.items()
        for data, words in on.items()
    ]
    rows += [_mask_contest("The mask costs at most 8 points", data, "no", -MASK_ALLOWANCE) for data in MASK]
    rows += [_mask_contest("The mask beats a random one (not in the paper)", data, "random", 0) for data in MASK]
    text = (
        "*Here* is the difference in points of accuracy, as the mean of three seeds, with Student's interval over "
        "people. For EMGCipher it is a rank correlation over 11 features, for three people, with the interval over "
        "seeds. A verdict needs the interval and every seed on one side."
    )
    return Table("The papers' claims", text, rows + [_agreement(data) for data in EMGCIPHER])


def explainers() -> Table:
    def row(name: str, axis: str) -> Row:
        def measure(runs: Runs) -> Cells:
            (folder,) = runs.folders(EXPLAINED[name])
            check = _read(folder, "explanation.json")["explainers"][name]["checks"][axis]
            return {
                "By importance": f"{100 * check['mean_by_importance']:.1f}",
                "At random": f"{100 * check['mean_at_random']:.1f}",
                "p": f"{check['p_value']:.2f}",
                "Like random weights": f"{check['similarity_to_random_weights']:.2f}",
            }

        return Row({"Explainer": f"`{name}`", "Ranks": axis}, [EXPLAINED[name]], measure)

    pairs = [(name, axis) for name in EXPLAINED for axis in ("sensors", "features")]
    text = (
        "The [checks](explainers.md#checks) on `ninapro_db5`: mean accuracy as inputs are removed (lower is better), "
        "and the rank correlation with the explanation of random weights (nearer 0 is better)."
    )
    return Table("Explainers", text, [row(*pair) for pair in pairs if pair != ("attention", "features")])


def readings() -> Table:
    real = f"experiment=emgcipher_features {EMGCIPHER['ninapro_db5']} {SEEDED}"

    def row(product: str, scaling: str) -> Row:
        def measure(runs: Runs) -> Cells:
            orders = rankings(runs.scored_again(real), "features", product, scaling)
            places = {name: np.mean([order.index(name) for order in orders]) for name in orders[0]}
            cells = {"First three": ", ".join(sorted(places, key=places.get)[:3])}
            papers_three = np.mean([1 + places[name] for name in ("MAV", "WL", "WAMP")])
            cells["Mean rank of MAV, WL and WAMP, of 11"] = f"{papers_three:.1f}"
            cells["MAV first"] = f"{sum(order[0] == 'MAV' for order in orders)} of {len(orders)}"
            planted = runs.scored_again(PLANTED)
            for column, axis, truth in (("band, of 5", "features", "BP200-240"), ("sensor, of 8", "sensors", "3")):
                ranks = (1 + order.index(truth) for order in rankings(planted, axis, product, scaling))
                cells[f"Simulated: rank of the planted {column}"] = ", ".join(map(str, ranks))
            return cells

        return Row({"X": product, "M scales": scaling}, [real, PLANTED], measure)

    text = (
        "[EMGCipher's Equation 1](explainers.md#emgcipher) in each reading that fits its shapes, on validation trials "
        "with three seeds. On `ninapro_db5` the paper finds MAV, WL and WAMP ahead of the other features, and MAV "
        "first for most people."
    )
    return Table("Readings of EMGCipher", text, [row(product, scaling) for product in PRODUCTS for scaling in SCALINGS])
