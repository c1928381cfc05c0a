"""The Bi-LSTM paper's feature selection: prefixes of a ranking, against sequential forward selection."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
from scipy import stats

from emgbio.component import Count
from emgbio.config.compose import override
from emgbio.datasets.labels import distinct
from emgbio.datasets.trials import Trials
from emgbio.errors import EmgbioError
from emgbio.reporting.charts import line_chart
from emgbio.reporting.page import Section
from emgbio.studies.base import Bench, Candidate, Findings, Study
from emgbio.studies.launching import Outcome
from emgbio.studies.trial_features import trial_features
from emgbio.transforms.layout import Layout

Tried = dict[tuple[str, ...], Outcome]


class FeatureSelection(Study):
    """Chooses up to `max_features` of `transform.names`."""

    meaning = "Each line shows the validation score as features are added; where it flattens, further ones add nothing."
    name = "feature_selection"

    def __init__(
        self, method: Literal["both", "rank", "forward"] = "both", max_features: Count = 3, metric: str = "auto"
    ) -> None:
        super().__init__(metric)
        self.methods = ("rank", "forward") if method == "both" else (method,)
        self.max_features = max_features

    def run(self, bench: Bench) -> Findings:
        if len(names := bench.setup.recipe.transform.feature_names()) < 2:
            raise EmgbioError("study=feature_selection needs transform=features or dtcwt, with two or more names.")
        anova, known = self._anova(bench, bench.training_side()), Tried()

        def trying(sets: list[tuple[str, ...]]) -> Tried:
            sets = [tuple(name for name in names if name in chosen) for chosen in sets]
            new = [chosen for chosen in sets if chosen not in known]
            jobs = [
                Candidate(f"features {','.join(s)}", [override("transform.names", s)], validation=True) for s in new
            ]
            known.update(zip(new, bench.launch(jobs), strict=True))
            return {chosen: known[chosen] for chosen in sets}

        stages = {"all": trying([names]), "single": trying([(name,) for name in names])}
        ranking = [names[index] for index in self.ranked(list(stages["single"].values()))]
        sizes = range(2, min(self.max_features, len(ranking)) + 1)
        if "rank" in self.methods:
            stages["rank"] = trying([tuple(ranking[:size]) for size in sizes])
        if "forward" in self.methods:
            stages["forward"], chosen = {}, tuple(ranking[:1])
            for _ in sizes:
                stages["forward"] |= (step := trying([(*chosen, name) for name in names if name not in chosen]))
                chosen = self._best(step)
        winner = self._best({s: each for stage in ("single", *self.methods) for s, each in stages[stage].items()})
        score, text, facts = self.confirm(bench, [override("transform.names", winner)])
        column = f"validation_{self.metric}"
        rows: list[dict[str, Any]] = [
            {"stage": stage, "count": len(chosen), "features": ",".join(chosen), column: outcome.score(self.metric)}
            | ({"chosen": True, f"test_{self.metric}": score} if chosen == winner else {})
            for stage, tried in stages.items()
            for chosen, outcome in tried.items()
        ]
        trainings = {method: len(names) + len(stages[method]) for method in self.methods}
        lines = {method: self._best_by_size(stages["single"] | stages[method]) for method in self.methods}
        picture = line_chart(
            "feature_selection", "The best set of each size.", ("features", column), lines, len(winner)
        )
        lead = [
            f"Chosen: {', '.join(winner)}.",
            "Trainings: " + ", ".join(f"{n} by {m}" for m, n in trainings.items()) + ".",
        ]
        label = bench.setup.task.strata
        section = Section("ANOVA", [f"One-way, of each feature's mean per training trial, across {label}s."], [anova])
        return Findings(
            "Feature selection",
            rows,
            [*lead, *text],
            picture,
            facts | {"trainings": trainings, "anova": anova},
            [section],
        )

    def _best(self, tried: Tried) -> tuple[str, ...]:
        """On a tie, the smaller set."""
        sets = sorted(tried, key=len)
        return sets[self.ranked([tried[chosen] for chosen in sets])[0]]

    def _best_by_size(self, tried: Tried) -> list[tuple[float, float | None]]:
        sets = list(tried)
        worst_first = [sets[index] for index in reversed(self.ranked(list(tried.values())))]
        return sorted({len(chosen): tried[chosen].score(self.metric) for chosen in worst_first}.items())

    def _anova(self, bench: Bench, trials: Trials) -> list[dict[str, Any]]:
        features, names = trial_features(replace(bench.setup.recipe, layout=Layout()), trials)
        labels = trials.column(bench.setup.task.strata)
        if len(set(labels)) < 2:
            return []
        groups = [features[labels == label].mean(axis=1) for label in distinct(labels)]
        test = stats.f_oneway(*groups, axis=0)
        freedom = {"df_between": len(groups) - 1, "df_within": len(trials) - len(groups)}
        return [
            {"feature": name, **freedom, "F": float(f), "p": float(p)}
            for name, f, p in zip(names, np.atleast_1d(test.statistic), np.atleast_1d(test.pvalue), strict=True)
        ]
