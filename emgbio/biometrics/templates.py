"""What recordings are compared by, and a person's templates: one for each gesture of each session."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

UNNAMED = "#"  # starts the label of a gesture that was found rather than named
VECTORS = ("embeddings", "patterns", "shapes")


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12)


@dataclass(frozen=True)
class Descriptions:
    """Embeddings and shapes are of unit length. Without a linear scorer, patterns and shapes are empty."""

    embeddings: np.ndarray  # (recording, size)
    patterns: np.ndarray  # (recording, turn of the band, size); turn 0 is as recorded
    shapes: np.ndarray  # likewise
    commonness: np.ndarray  # (recording,): how like the training people it is
    features: np.ndarray | None = None  # (recording, cell): the means that the patterns were made from

    def __len__(self) -> int:
        return len(self.embeddings)

    def take(self, rows: np.ndarray | slice) -> "Descriptions":
        return Descriptions(*(None if each is None else each[rows] for each in vars(self).values()))  # type: ignore[arg-type]


@dataclass(frozen=True)
class Templates:
    """Row by row: its session, its gesture, and the count and means of the descriptions that it was made from."""

    sessions: tuple[str, ...]
    gestures: tuple[str, ...]
    counts: np.ndarray
    embeddings: np.ndarray  # (row, size)
    patterns: np.ndarray  # (row, size)
    shapes: np.ndarray  # (row, size)
    passphrase: tuple[str, ...] = ()

    @classmethod
    def of(cls, described: Descriptions, sessions: Sequence[str], gestures: Sequence[str]) -> "Templates":
        """A row for each recording, not yet merged."""
        vectors = described.embeddings, described.patterns[:, 0], described.shapes[:, 0]
        return cls(tuple(sessions), tuple(gestures), np.ones(len(described), int), *vectors)

    @property
    def overall(self) -> np.ndarray:
        """(size,): the direction of the mean embedding."""
        return unit(self.counts @ self.embeddings)

    def rows_by_session(self) -> dict[str, np.ndarray]:
        return {name: np.flatnonzero(np.array(self.sessions) == name) for name in dict.fromkeys(self.sessions)}

    def plus(self, other: "Templates") -> "Templates":
        """The rows of both, not yet merged."""
        arrays: dict[str, Any] = {
            name: np.concatenate([getattr(self, name), getattr(other, name)]) for name in ("counts", *VECTORS)
        }
        return replace(self, sessions=self.sessions + other.sessions, gestures=self.gestures + other.gestures, **arrays)

    def merged(self) -> "Templates":
        """With one row for each gesture of each session."""
        labels = list(zip(self.sessions, self.gestures, strict=True))
        distinct = list(dict.fromkeys(labels))
        weights = np.array([[label == each for label in labels] for each in distinct]) * self.counts
        shares = (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)
        sessions, gestures = zip(*distinct, strict=True)
        means = {name: shares @ getattr(self, name) for name in VECTORS}
        return replace(self, sessions=sessions, gestures=gestures, counts=weights.sum(axis=1), **means)

    def consistency(self) -> np.ndarray:
        """(row,): the mean cosine between two of a row's recordings; NaN where there is only one."""
        means, counts = self.shapes if self.shapes.size else self.embeddings, self.counts
        return (counts * np.square(means).sum(axis=1) - 1) / np.where(counts > 1, counts - 1, np.nan)
