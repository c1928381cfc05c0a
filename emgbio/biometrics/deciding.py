"""Which threshold an attempt has to reach, so that the FAR that was asked for holds."""

import logging
import math
from dataclasses import dataclass

import numpy as np

from emgbio.biometrics.calibration import DEFAULT_FAR, Calibration
from emgbio.biometrics.grouping import same_gestures, worth
from emgbio.biometrics.strain import strain_limit
from emgbio.biometrics.templates import Templates
from emgbio.errors import EmgbioError
from emgbio.pipeline.fitted import Pipeline

HOPELESS = 0.01  # the share of the right people's attempts that may be given up before their last gesture
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Bar:
    """`frr` is the share of validation's genuine attempts below `threshold`. Below `hopeless` are hardly any."""

    threshold: float
    frr: float
    hopeless: float
    gestures: int


class Thresholds:
    def __init__(self, pipeline: Pipeline) -> None:
        self.calibration, scorer = Calibration(**pipeline.about["calibration"]), pipeline.linear_scorer
        self.same_gesture = float(scorer.likeness[0]) if scorer.fitted else -1.0
        self.typical_consistency = float(scorer.likeness[1]) if scorer.fitted else None

    def far(self, asked: float | None, chances: float = 1, shared: str = "") -> float:
        """The FAR to work to, when it has to be divided by `chances`. `shared` says why, for messages."""
        finest = chances * self.calibration.finest_far
        rounded_up = math.ceil(round(1e4 * finest, 6)) / 1e4  # so that what is printed can be asked for
        if asked is None:
            if finest > DEFAULT_FAR:
                log.warning("The lowest FAR that this run's validation can show%s is %g.", shared, rounded_up)
        elif not 0 < asked < 1:
            raise EmgbioError(f"A FAR of {asked:g} is no fraction between 0 and 1. For 1%, give 0.01.")
        elif asked < finest:
            raise EmgbioError(
                f"A FAR of {asked:g} is finer than this run's validation can show{shared}. "
                f"Use {rounded_up:g} or more, leave it out, or train on more people."
            )
        if doubt := self.calibration.doubt():
            log.warning("%s", doubt)
        return asked or max(DEFAULT_FAR, rounded_up)

    def gestures_in(self, shapes: np.ndarray) -> int:
        """How many different gestures an attempt's (recording, size) shapes are worth. Repeats add nothing."""
        return worth(same_gestures(shapes, np.ones(len(shapes)), self.same_gesture))

    def most_strain(self, far: float, gestures: int) -> float:
        """Return the highest strain that a match of so many gestures may have; infinite if none was calibrated."""
        if not self.calibration.strains:
            return math.inf
        genuine = np.array(self.calibration.strains[:gestures][-1])
        return strain_limit(genuine, self.calibration.of(gestures).threshold(far))

    def bar(self, far: float, person: Templates, gestures: int, passphrase: bool = False) -> Bar:
        if not passphrase:  # each further template is a further chance
            far *= min(1, self.calibration.gestures / max(map(len, person.rows_by_session().values())))
        calibration = self.calibration.of(gestures, passphrase)
        threshold = calibration.threshold(far)
        return Bar(threshold, calibration.frr(threshold), float(np.quantile(calibration.genuine, HOPELESS)), gestures)


def shares_of_far(steps: int) -> list[float]:
    """How a decision that may end after any of `steps` gestures spends its FAR: half is kept for the last."""
    return [0.5 / (steps - 1)] * (steps - 1) + [0.5] if steps > 1 else [1.0]
