"""What is called validation holds no test trial."""

import pytest

from emgbio import evaluate


@pytest.mark.parametrize("protocol", ["repetition", "kfold", "cross_session", "unseen_gesture"])
def test_the_validation_split_spares_the_test_trials_even_with_validate_on_test(trials, protocol):
    recipe = f"lda protocol={protocol} protocol.validate_on_test=true"
    tested = evaluate(trials, recipe)
    validated = evaluate(trials, recipe, split="validation")
    for outer, inner in zip(tested.setup.folds, validated.setup.folds, strict=True):
        assert set(outer.test).isdisjoint([*inner.train, *inner.validation, *inner.test])
    assert tested.metrics["optimistic"]
    assert not validated.metrics["optimistic"]
    assert any("validate_on_test has no effect" in note for note in validated.metrics["notes"])


def test_an_explanation_of_test_trials_is_not_called_validation(cli):
    explained = ("explainer=occlusion", "explain.windows=8", "explain.random_orders=1", "explain.split=validation")
    cli.small("model=mlp", "trainer.epochs=1", "protocol.validate_on_test=true", *explained)
    assert cli.read("run/explanation.json")["split"] == "test"
