"""X-MyoNET's gesture selection: cluster the gestures, and keep the most typical of each cluster."""

from dataclasses import replace
from typing import Any

import numpy as np

from emgbio.component import Count
from emgbio.config.compose import override
from emgbio.datasets.labels import distinct
from emgbio.errors import EmgbioError
from emgbio.models.mlp import MLP
from emgbio.reporting.charts import line_chart
from emgbio.studies.base import Bench, Findings, Study
from emgbio.studies.trial_features import trial_features
from emgbio.transforms.features import Features
from emgbio.transforms.layout import Layout

# Without a floor under the variances, a cluster of one gesture is infinitely likely and BIC means nothing.
VARIANCE_FLOOR = 0.1


def cluster(points: np.ndarray, components: int, most: int, seed: int) -> dict[int, tuple[float, list[int]]]:
    """Cluster count -> (BIC, the most likely row of each cluster), for (gesture, feature) `points`."""
    from sklearn.decomposition import PCA
    from sklearn.mixture import GaussianMixture
    from sklearn.preprocessing import scale

    reduced = PCA(min(components, len(points) - 1, points.shape[1]), svd_solver="full").fit_transform(scale(points))
    floor = VARIANCE_FLOOR * reduced.var(axis=0).mean()
    results = {}
    for count in range(2, most + 1):
        mixture = GaussianMixture(count, covariance_type="spherical", reg_covar=floor, n_init=10, random_state=seed)
        members, likelihood = mixture.fit_predict(reduced), mixture.score_samples(reduced)
        typical = [int(np.where(members == label, likelihood, -np.inf).argmax()) for label in np.unique(members)]
        results[count] = (float(mixture.bic(reduced)), sorted(typical))
    return results


def _keeping(bench: Bench, gestures: list[str]) -> list[str]:
    """The overrides that train on these gestures only."""

    def typed(names: list[str]) -> list[int | str]:
        return [int(name) if name.isdecimal() and str(int(name)) == name else name for name in names]

    column = bench.setup.trials.column("gesture")
    tested = distinct(name for fold in bench.setup.folds for name in column[fold.test])
    if set(tested) & set(gestures):
        return [override("dataset.gestures", typed(gestures))]
    # The test is on unseen gestures. It must stay on those, or the ones that were clustered would join them.
    return [override("protocol.train", typed(gestures)), override("protocol.test", typed(tested))]


class GestureSelection(Study):
    """PCA to `components`, then Gaussian mixtures of 2 to `max_clusters` (default: half the gestures)."""

    meaning = "The lowest point is the number of groups that the gestures fall into; one gesture of each is kept."
    name = "gesture_selection"

    def __init__(self, components: Count = 15, max_clusters: Count | None = None, metric: str = "auto") -> None:
        super().__init__(metric)
        self.components, self.max_clusters = components, max_clusters

    def run(self, bench: Bench) -> Findings:
        trials = bench.training_side()
        gestures = distinct(trials.column("gesture"))
        most = self.max_clusters or max(2, len(gestures) // 2)
        if not 2 <= most < len(gestures):
            raise EmgbioError(
                f"study=gesture_selection needs more training gestures ({len(gestures)}) than clusters ({most}), "
                "and two clusters or more. Add gestures, or change study.max_clusters."
            )
        recipe = replace(bench.setup.recipe, transform=Features(["xmyonet"]), model=MLP(), layout=Layout())
        features = trial_features(recipe, trials)[0].reshape(len(trials), -1)
        points = np.stack([features[trials.column("gesture") == name].mean(axis=0) for name in gestures])
        results = cluster(points, self.components, most, bench.setup.seed)
        winner = min(results, key=lambda count: results[count][0])
        names = {count: [gestures[row] for row in typical] for count, (_, typical) in results.items()}
        score, text, facts = self.confirm(bench, _keeping(bench, names[winner]))
        rows: list[dict[str, Any]] = [
            {"clusters": count, "bic": bic, "gestures": ",".join(names[count])}
            | ({"chosen": True, f"test_{self.metric}": score} if count == winner else {})
            for count, (bic, _) in results.items()
        ]
        lines = {"BIC": [(count, bic) for count, (bic, _) in results.items()]}
        picture = line_chart("bic", "The lowest BIC sets the number of gestures.", ("clusters", "BIC"), lines, winner)
        return Findings(
            "Gesture selection", rows, [f"Chosen: gestures {', '.join(names[winner])}.", *text], picture, facts
        )
