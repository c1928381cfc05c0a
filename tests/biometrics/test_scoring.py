"""Whitening and calibration, each against a figure worked out another way."""

import numpy as np
import pytest
import torch
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from emgbio import Gallery, load_pipeline
from emgbio.biometrics.calibration import Calibration
from emgbio.biometrics.whitening import whitening_map
from tests.biometrics.conftest import signals


def test_whitening_makes_a_persons_own_variation_the_same_in_all_directions_as_lda_does():
    random, labels = np.random.default_rng(0), np.repeat(np.arange(5), 400)
    embeddings = (random.normal(size=(2000, 3)) * [1, 1.5, 2] + 9 * random.normal(size=(5, 3))[labels]).astype("f")
    mean, directions = whitening_map(torch.tensor(embeddings), torch.tensor(labels), [])
    within = LinearDiscriminantAnalysis(store_covariance=True).fit(embeddings, labels).covariance_
    np.testing.assert_allclose(directions.numpy().T @ within @ directions.numpy(), np.eye(3), atol=0.03)
    np.testing.assert_allclose(mean, embeddings.mean(axis=0), atol=1e-4)


@torch.no_grad()
def test_a_trained_pipeline_compares_people_after_whitening(model, people):
    pipeline, trained_on = load_pipeline(model), people.select(subjects=range(1, 10))
    inputs = torch.cat([next(pipeline.inputs(trained_on.signal(index)))[:1] for index in range(len(trained_on))])

    def unevenness(embeddings):
        own = embeddings.view(9, -1, embeddings.shape[1])
        spreads = torch.linalg.svdvals((own - own.mean(dim=1, keepdim=True)).flatten(0, 1))
        return spreads[0] / spreads[20]

    assert unevenness(pipeline.embed(inputs)) < 0.7 * unevenness(pipeline.model.embed(pipeline.arrange(inputs)))


def test_the_calibrated_rates_of_a_run_are_those_that_the_gallery_meets(newcomers, people, tmp_path):
    """With a lenient calibration, so that both kinds of error occur."""
    setup, scored, pipeline = newcomers.setup, newcomers.scored[0], newcomers.pipelines[0]
    lenient = pipeline.about["calibration"] | {"impostor": [float(np.quantile(scored.trial_scores, 0.8))] * 200}
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(pipeline.about, "calibration", lenient)
        patch.setattr("emgbio.biometrics.gallery.MOST_MATCHED", 1)
        figures = setup.task.figures(scored, pipeline, setup.work(setup.folds[0]))
        gallery = Gallery(tmp_path / "g", pipeline)
        accepted = {True: [], False: []}
        for claimed in scored.classes:
            gallery.enroll(claimed, signals(people, claimed, 1))
            for person in scored.classes:
                decisions = [gallery.verify(claimed, probe).accepted for probe in signals(people, person, 2)]
                accepted[person == claimed] += decisions
    assert figures["far_when_calibrated_to_1pct"] == pytest.approx(np.mean(accepted[False])) != 0
    assert figures["frr_when_calibrated_to_1pct"] == pytest.approx(1 - np.mean(accepted[True]))


def test_thresholds_come_from_newcomers_of_the_training_side_on_another_day(newcomers, model):
    for pipeline in newcomers.pipelines:
        calibration = Calibration(**pipeline.about["calibration"])
        assert (calibration.people, calibration.unseen_people, calibration.other_session) == (6, True, True)
        assert (len(calibration.genuine), len(calibration.impostor)) == (6 * 12, 6 * 12 * 2)
        assert not calibration.like_real_use and np.mean(calibration.genuine) > np.mean(calibration.impostor)


def test_a_calibration_counts_who_would_be_turned_away():
    calibration = Calibration([0.5, 0.4, 0.3, 0.2], [0.9, 0.6, 0.45, 0.1], 10, True, True)
    assert calibration.like_real_use and calibration.finest_far == 0.25
    assert [calibration.frr(calibration.threshold(far)) for far in (0.1, 0.25)] == [0.5, 0.25]
