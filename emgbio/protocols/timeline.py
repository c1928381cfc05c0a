"""Which of a table's sessions come before which."""

import pandas as pd

from emgbio.datasets.chronology import in_time, order_is_evident
from emgbio.errors import listing


class Timeline:
    """Made of everybody's trials, since one person's dates may not show which number is the month."""

    def __init__(self, table: pd.DataFrame) -> None:
        self._rank = {name: position for position, name in enumerate(in_time(table["session"]))}

    def sessions(self, table: pd.DataFrame) -> list[str]:
        """The earliest first."""
        return sorted(set(table["session"]), key=self._rank.__getitem__)

    def ranks(self, table: pd.DataFrame) -> pd.Series:
        return table["session"].map(self._rank)

    def last_shared(self, table: pd.DataFrame) -> str:
        """The last session that everyone has; if that is the first, the latest that the most people have."""
        people = table.groupby("session")["subject"].nunique()
        return max(reversed(self.sessions(table)[1:]), key=lambda session: people[session])

    def tested(self, table: pd.DataFrame, shared: str) -> dict[str, str]:
        """Person -> the session to test them on: `shared` if they have it and an earlier one, else their own last."""
        tested = {}
        for person, own in table.groupby("subject"):
            if later := self.sessions(own)[1:]:
                tested[str(person)] = shared if shared in later else later[-1]
        return tested

    def offsets(self, table: pd.DataFrame, sessions: dict[str, str]) -> pd.Series:
        """How many sessions each trial lies after its person's entry in `sessions`; NaN for people without one."""
        return self.ranks(table) - table["subject"].map({person: self._rank[name] for person, name in sessions.items()})

    def doubts(self, remedy: str) -> list[str]:
        if order_is_evident(self._rank):
            return []
        return [f"The sessions are taken in the order {listing(self._rank)}, which their names leave open. {remedy}"]
