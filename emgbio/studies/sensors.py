"""How many sensors are needed, and which."""

from typing import Any, Literal

import numpy as np

from emgbio.component import Count
from emgbio.errors import EmgbioError
from emgbio.explainers.explanation import FORMAT, SUMMARY_FILE
from emgbio.reporting.charts import line_chart
from emgbio.storage import read_json
from emgbio.studies.base import Bench, Candidate, Findings, Study

MOST_COUNTS = 16


def _named(bench: Bench, positions: list[int]) -> str:
    return ",".join(bench.setup.trials.channels[position] for position in sorted(positions))


class SensorCount(Study):
    """Sensors are added in `repeats` random orders, or in an explainer's order on validation trials.

    `order=auto` does both if an explainer is set.
    """

    meaning = "Each line shows the score as sensors are added; where it flattens, a band with more would gain nothing."
    name = "sensor_count"

    def __init__(
        self,
        order: Literal["auto", "random", "explainer"] = "auto",
        counts: list[Count] | None = None,
        repeats: Count = 3,
        metric: str = "auto",
    ) -> None:
        super().__init__(metric)
        self.order, self.counts, self.repeats = order, counts, repeats

    def run(self, bench: Bench) -> Findings:
        total = len(bench.setup.trials.sensors)
        counts = sorted(set(self.counts or np.linspace(1, total, MOST_COUNTS).round().astype(int).tolist()))
        if counts[-1] > total:
            raise EmgbioError(f"study.counts reaches {counts[-1]}, but there are {total} sensors. Lower it.")
        orders = self._orders(bench, total)
        plan = [
            (name, count, _named(bench, order[:count]), order[:count]) for name, order in orders for count in counts
        ]
        subsets = {named: positions for _, _, named, positions in sorted(plan, key=lambda step: -step[1])}
        candidates = [Candidate(f"sensors {named}", [bench.sensors(positions)]) for named, positions in subsets.items()]
        # The largest goes first, so that the others find its transformed data in the cache.
        outcomes = dict(zip(subsets, bench.launch(candidates[:1]) + bench.launch(candidates[1:]), strict=True))
        column = f"{bench.setup.split}_{self.metric}"
        rows = [
            {"order": name, "count": count, "sensors": named, column: outcomes[named].score(self.metric)}
            for name, count, named, _ in plan
        ]
        lines = {name: [(count, _mean(rows, column, name, count)) for count in counts] for name, _ in orders}
        picture = line_chart("sensor_count", "The mean over each kind of order.", ("sensors", column), lines)
        text = [
            "This describes the trade-off. To choose sensors, use study=sensor_selection, which reads no test score."
        ]
        return Findings("Accuracy against the number of sensors", rows, text, picture)

    def _orders(self, bench: Bench, total: int) -> list[tuple[str, list[int]]]:
        if self.order == "explainer" and not bench.parts.explainers:
            raise EmgbioError("study.order=explainer needs one. Add, for example, explainer=occlusion.")
        random = np.random.default_rng(bench.setup.seed)
        repeats = 0 if self.order == "explainer" else self.repeats
        orders = [("random", random.permutation(total).tolist()) for _ in range(repeats)]
        if bench.parts.explainers and self.order != "random":
            bench.training_side()
            record = bench.essential(Candidate("ranking", validation=True, explained=True))
            for name, explanation in read_json(record.folder / SUMMARY_FILE, FORMAT)["explainers"].items():
                orders.append((name, np.argsort([-value for value in explanation["sensors"].values()]).tolist()))
        return orders


def _mean(rows: list[dict[str, Any]], column: str, order: str, count: int) -> float | None:
    scores = [row[column] for row in rows if (row["order"], row["count"]) == (order, count) and row[column] is not None]
    return float(np.mean(scores)) if scores else None


class SensorSelection(Study):
    """X-MyoNET's rule: rank single sensors, add them in that order, keep the fewest within one standard error."""

    meaning = "The line shows the validation score as the best sensors are added, and the mark the fewest that suffice."
    name = "sensor_selection"

    def run(self, bench: Bench) -> Findings:
        bench.training_side()
        everything = list(range(len(bench.setup.trials.sensors)))

        def candidate(positions: list[int]) -> Candidate:
            return Candidate(f"sensors {_named(bench, positions)}", [bench.sensors(positions)], validation=True)

        whole = bench.launch([candidate(everything)])
        singles = bench.launch([candidate([position]) for position in everything])
        ranking = self.ranked(singles)
        ranking += [position for position in everything if position not in ranking]
        prefixes = [ranking[:count] for count in range(1, len(ranking) + 1)]
        between = bench.launch([candidate(prefix) for prefix in prefixes[1:-1]])
        added = [singles[ranking[0]], *between, *whole] if len(prefixes) > 1 else whole
        best = added[self.ranked(added)[0]].record
        assert best
        floor = best.score(self.metric) - self.sign * best.standard_error(self.metric)
        margins = {index: self.sign * ((added[index].score(self.metric) or 0) - floor) for index in self.ranked(added)}
        winner = min(index for index, margin in margins.items() if margin >= 0)
        score, text, facts = self.confirm(bench, [bench.sensors(prefixes[winner])])
        column = f"validation_{self.metric}"
        rows: list[dict[str, Any]] = [
            {"stage": "single", "sensors": _named(bench, [position]), column: singles[position].score(self.metric)}
            for position in ranking
        ]
        for index, (prefix, outcome) in enumerate(zip(prefixes, added, strict=True)):
            row = {"stage": "added", "sensors": _named(bench, prefix), column: outcome.score(self.metric)}
            rows.append(row | ({"chosen": True, f"test_{self.metric}": score} if index == winner else {}))
        lines = {
            "best k together": [(count, each.score(self.metric)) for count, each in enumerate(added, 1)],
            "k-th best alone": [
                (count, singles[position].score(self.metric)) for count, position in enumerate(ranking, 1)
            ],
        }
        picture = line_chart(
            "sensor_selection", "Sensors in order of their own score.", ("k", column), lines, winner + 1
        )
        lead = (
            f"Chosen: sensors {_named(bench, prefixes[winner])}, the fewest that reach {floor:.4f} "
            "(one standard error from the best)."
        )
        return Findings("Sensor selection", rows, [lead, *text], picture, facts)
