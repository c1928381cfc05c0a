"""The same pipeline within each session and across sessions."""

from typing import Any

import numpy as np

from emgbio.config.compose import override
from emgbio.errors import EmgbioError
from emgbio.protocols.timeline import Timeline
from emgbio.reporting.charts import dot_chart
from emgbio.studies.base import Bench, Candidate, Findings, Study


class SessionGap(Study):
    meaning = "The distance between the scores within and across sessions is what putting the band on again costs."
    name = "session_gap"
    preferred_metric = "trial_accuracy"

    def run(self, bench: Bench) -> Findings:
        timeline = Timeline(table := bench.setup.trials.table)
        if len(sessions := timeline.sessions(table)) < 2:
            raise EmgbioError("study=session_gap needs data with two or more sessions, such as dataset=myodisco.")
        sessions = sessions[: sessions.index(timeline.last_shared(table)) + 1]

        def candidate(label: str, protocol: str, *more: str) -> Candidate:
            more = (*more, *bench.setup.task.for_figures_only())
            if bench.setup.protocol.name == protocol:  # so the user's settings of it apply
                return Candidate(label, more)
            return Candidate(label, [f"protocol={protocol}", *more], replaces=("protocol",))

        within = [
            candidate(f"within session {name}", "repetition", override("dataset.sessions", [name])) for name in sessions
        ]
        outcomes = bench.launch([*within, candidate("across sessions", "cross_session")])
        rows: list[dict[str, Any]] = [outcome.row() for outcome in outcomes]
        points = [
            (each.label, each.record.score(self.metric), each.record.interval(self.metric))
            for each in outcomes
            if each.record
        ]
        text, facts = [], {}
        if outcomes[-1].record and len(points) > 1:
            same, later = float(np.mean([value for _, value, _ in points[:-1]])), points[-1][1]
            text = [
                f"{self.metric} is {same:.4f} within a session and {later:.4f} across: a gap of {same - later:.4f}."
            ]
            facts = {"within": same, "across": later, "gap": same - later}
        picture = dot_chart("session_gap", "With 95% intervals.", self.metric, points)
        return Findings("Within a session and across sessions", rows, text, picture, facts)
