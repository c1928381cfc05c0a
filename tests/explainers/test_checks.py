"""What is removed, in which order, and what an explanation says of itself. The data is simulated."""

import pytest
import torch

from emgbio import Effort, Recipe, evaluate, explain
from emgbio.datasets import Demo
from emgbio.explainers import Attribution, Explainer, Occlusion
from emgbio.models import LDA, SVM, RingNet
from emgbio.protocols import KFold
from emgbio.tasks import Identity
from emgbio.training import Trainer
from emgbio.transforms import Features, Layout

QUICK = Effort(windows=48, check_windows=48)
FEATURES = Features(["BP20-100", "BP100-200", "BP300-340", "SKEW"], log=True)


def trained(model, protocol=None, **parts):
    design = {"n_subjects": 3, "n_sessions": 1, "n_gestures": 1, "n_repetitions": 12, "n_sensors": 5}
    trials = Demo(**design, plant_sensor=2, plant_band_hz=(300, 340), loud_sensor=4).load()
    return evaluate(trials, Recipe(FEATURES, model, **parts), Identity(calibrate="never"), protocol)


class Fixed(Explainer):
    def __init__(self, sensors):
        super().__init__()
        self.sensors = sensors

    def attribute(self, pipeline, x, targets):
        return Attribution(torch.tensor(self.sensors).expand(len(x), -1), None)


@pytest.fixture(scope="module")
def folds():
    return trained(LDA(), KFold(3))


def test_the_printed_ranking_is_the_one_checked(folds):
    class Divided(Explainer):
        """Two of the three folds put the planted sensor first, but their mean does not."""

        def attribute(self, pipeline, x, targets):
            first = pipeline.about["fold"] == folds.pipelines[0].about["fold"]
            return Fixed([1.0, 0, 0, 0, 0] if first else [0.4, 0.6, 0, 0, 0]).attribute(pipeline, x, targets)

    explanation = explain(folds, Divided(), QUICK)
    assert list(explanation.sensors.values()) == pytest.approx([0.6, 0.4, 0, 0, 0])
    whole, without_first, without_planted, *_ = explanation.checks["sensors"]["accuracy_by_importance"]
    assert min(whole, without_first) > 0.85 and without_planted < 0.5


def test_folds_do_not_make_chance_look_steadier_than_it_is(folds):
    """One random order in five starts with the planted sensor too, so its p is about a half of that."""
    effort = Effort(windows=24, check_windows=24, random_orders=199)
    assert 0.05 < explain(folds, Fixed([0.0, 1, 0, 0, 0]), effort).checks["sensors"]["p_value"] < 0.25


def test_dropped_features_are_no_part_of_the_check():
    run = trained(LDA(), layout=Layout(drop=["BP20-100", "BP100-200", "SKEW"]))
    assert list(explain(run, Occlusion(), QUICK).checks) == ["sensors"]


def test_a_loud_sensor_gets_no_credit_where_sensors_share_a_scale():
    run = trained(RingNet(members=1, width=16, embedding=16), trainer=Trainer(40, batch_size=16, lr=0.01, keep="last"))
    explanation = explain(run, Occlusion(), QUICK)
    assert explanation.sensors["2"] > 0.75 and abs(explanation.sensors["4"]) < 0.1
    assert explanation.features["BP300-340"] > 0.8
    assert explanation.class_accuracy.mean() == pytest.approx(run.metrics["test"]["accuracy"])


def test_occlusion_fills_an_axis_for_a_model_without_gradients():
    explanation = explain(trained(SVM()), Fixed([0.0] * 5), QUICK)
    assert explanation.methods["features"] == "occlusion"
    assert max(explanation.features, key=explanation.features.get) == "BP300-340"
    assert "gives all sensors zero" in explanation.caveats[-1]


def test_emgcipher_warns_on_the_terminal_in_the_summary_and_in_the_report(cli):
    tiny = ["model.filters=2", "trainer.epochs=1", "explain.windows=4", "task.calibrate=never", "report=true"]
    ended = cli.small("model=svcnn", "explainer=emgcipher", "dataset.n_subjects=2", *tiny)
    for text in (
        ended.err,
        cli.read("run/explanation.json")["caveats"][0],
        (cli.folder / "run/report.html").read_text(),
    ):
        assert "do not always put the only informative sensor or feature first" in text
