"""Judges a stream piece by piece."""

import logging
from collections import deque

import numpy as np

from emgbio.pipeline.fitted import Pipeline
from emgbio.validity.bounds import SEVERAL
from emgbio.validity.check import Validity, kind_of

LEAST_JUDGED = 32  # samples
log = logging.getLogger(__name__)


class Watch:
    """Warns, once of each kind, of a raw signal that is unlike the pipeline's training data."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._validity, self._rate = Validity(pipeline), pipeline.source.sample_rate
        self._chunks: list[np.ndarray] = []
        self._waiting = self._judged = 0  # samples
        self._recent: deque[np.ndarray] = deque(maxlen=SEVERAL)
        self.warnings: dict[str, str] = {}

    def push(self, chunk: np.ndarray, last: bool) -> None:
        self._chunks.append(chunk)
        self._waiting += chunk.shape[1]
        size = self._validity.bounds.trial_samples
        if self._waiting < size and not (last and not self._judged and self._waiting >= LEAST_JUDGED):
            return
        signal, size = np.concatenate(self._chunks, axis=1), min(size, self._waiting)
        while signal.shape[1] >= size:
            self._judge(signal[:, :size])
            signal = signal[:, size:]
        self._chunks, self._waiting = [signal], signal.shape[1]

    def _judge(self, piece: np.ndarray) -> None:
        self._recent.append(piece)
        objection = self._validity.objection(piece) or self._validity.joint_objection(self._recent)
        if objection and kind_of(objection) not in self.warnings:
            self.warnings[kind_of(objection)] = f"From {self._judged / self._rate:.4g} s on, the signal {objection}."
            log.warning("%s", self.warnings[kind_of(objection)])
        self._judged += piece.shape[1]
