"""Each test session is scored with a pipeline that was adapted to that session alone."""

import numpy as np
import torch

from emgbio import Trials, evaluate
from emgbio.adaptation import Adaptation, Finding
from emgbio.protocols import CrossSession

LATER_SESSIONS = CrossSession(train=[1], test=[2, 3, 4], adapt_repetitions=1)
GESTURES = 4


def sessions_turned_by(turns):
    """Gesture n is loud on sensor n, until the band is turned by that session's number of sensors."""
    random = np.random.default_rng(0)
    cells = list(np.ndindex(len(turns), GESTURES, 3))
    signals = random.normal(size=(len(cells), GESTURES, 400))
    for signal, (session, gesture, _) in zip(signals, cells, strict=True):
        signal[(gesture + turns[session]) % GESTURES] *= 8
    session, gesture, _ = np.transpose(cells)
    return Trials.from_arrays(signals, 200, gesture=gesture, session=session + 1)


class TurnWeights(Adaptation):
    """Turns the classifier's weights by as much as the band was turned, which is right only for the trained ones."""

    uses_labels = True

    @torch.no_grad()
    def adapt(self, pipeline, new):
        turn = int(new.signals[list(new.labels).index("0")].std(axis=1).argmax())
        for weights in (pipeline.model.head.weight, pipeline.model.head.bias):
            weights.copy_(weights.roll(-turn, dims=0))
        return pipeline, Finding("turned the weights", turn=turn)


def test_no_adaptation_is_carried_over_to_the_next_session_or_into_the_result():
    trials = sessions_turned_by([0, 1, 2, 1])
    result = evaluate(trials, "lda task=gesture", protocol=LATER_SESSIONS, adaptation=TurnWeights())
    assert [found["turn"] for found in result.metrics["adaptations"]] == [1, 2, 1]
    assert result.metrics["test"]["accuracy"] > 0.95
    assert result.pipelines[0].probabilities(trials.signal(0)).mean(axis=0).argmax() == 0
