"""Every model with every transform: it trains, saves and reloads to equal outputs, or is refused early."""

import numpy as np
import pytest

from emgbio import evaluate, registry
from emgbio.config.compose import as_dict, compose_config
from emgbio.errors import EmgbioError
from emgbio.pipeline.file import load_pipeline, save_pipeline
from emgbio.run.parts import Parts


def recipe_of(model, transform):
    overrides = [
        f"model={model}",
        f"transform={transform}",
        "trainer.epochs=1",
        "window.length_ms=200",
        "window.step_ms=500",
    ]
    return Parts.from_config(as_dict(compose_config(overrides))).recipe


@pytest.mark.parametrize("transform", registry.options("transform"))
@pytest.mark.parametrize("model", registry.options("model"))
def test_pair(model, transform, trials, tmp_path):
    try:
        recipe = recipe_of(model, transform)
    except EmgbioError as refusal:
        suggested = str(refusal).partition("It works with transform=")[2].rstrip(".").split(", ")
        assert recipe_of(model, suggested[-1].split()[0]).model.name == model
        assert transform not in suggested
        return
    if "classes" not in recipe.model.predicts:
        with pytest.raises(EmgbioError, match="cannot predict classes"):
            evaluate(trials, recipe)
        return
    (pipeline,) = evaluate(trials.select(sessions=1, subjects=[1, 2, 3]), recipe).pipelines
    save_pipeline(pipeline, tmp_path / "saved")
    before, after = (each.probabilities(trials.signal(5)) for each in (pipeline, load_pipeline(tmp_path / "saved")))
    np.testing.assert_array_equal(before, after)
    assert before.shape == (3, 3) and np.allclose(before.sum(axis=1), 1) and np.ptp(before, axis=0).any()
