"""Judges a stream piece by piece."""

import logging
from collections import deque
from collections.abc import Sequence

import numpy as np

from emgbio.pipeline.fitted import Pipeline
from emgbio.validity.bounds import SEVERAL
from emgbio.validity.check import Validity, kind_of
from emgbio.validity.sensors import SensorFault

LEAST_JUDGED = 32  # samples
log = logging.getLogger(__name__)


class Watch:
    """Warns, once of each kind, of a raw signal that has a faulty sensor or is unlike the pipeline's training data."""

    def __init__(self, pipeline: Pipeline) -> None:
        self._validity, self._rate = Validity(pipeline), pipeline.source.sample_rate
        self._chunks: list[np.ndarray] = []
        self._waiting = self._judged = 0  # samples
        self._recent: deque[np.ndarray] = deque(maxlen=SEVERAL)
        self._suspected: set[SensorFault] = set()  # in the previous piece
        self.warnings: dict[str | SensorFault, str] = {}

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
        self._judge_sensors(piece)
        self._recent.append(piece)
        objection = self._validity.objection(piece) or self._validity.joint_objection(self._recent)
        if objection and kind_of(objection) not in self.warnings:
            self._warn(objection, [kind_of(objection)])
        self._judged += piece.shape[1]

    def _judge_sensors(self, piece: np.ndarray) -> None:
        faults = self._validity.sensor_faults(piece)
        # Over hours, some piece looks like a lost contact by chance. So after the start, that takes two in a row.
        confirmed = [
            each for each in faults if each.kind != "no contact" or not self._judged or each in self._suspected
        ]
        self._suspected = set(faults)
        for kind in dict.fromkeys(each.kind for each in confirmed):
            new = [each for each in confirmed if each.kind == kind and each not in self.warnings]
            if new:
                self._warn(self._validity.described(new)[0], new)

    def _warn(self, phrase: str, causes: Sequence[str | SensorFault]) -> None:
        warning = f"From {self._judged / self._rate:.4g} s on, the signal {phrase}."
        self.warnings |= dict.fromkeys(causes, warning)
        log.warning("%s", warning)
