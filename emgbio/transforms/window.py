"""How trials are cut into windows."""

from emgbio.axes import to_samples
from emgbio.component import Auto, Fraction, Positive, SignalStage
from emgbio.errors import EmgbioError

LEAST_SAMPLES = 4


class Window(SignalStage):
    """Windows of `length_ms` every `step_ms`; `auto` follows the dataset and the task.

    With `whole_trial`, each trial is one window whatever its length, and `length_ms` is the typical one.
    Trials shorter than a window are refused, unless `drop_short` leaves them out. An `auto` step makes
    windows share `least_overlap` of their length or more.
    """

    group = "window"

    def __init__(
        self,
        length_ms: Positive | Auto | None = "auto",
        step_ms: Positive | Auto = "auto",
        whole_trial: bool = False,
        drop_short: bool = False,
        least_overlap: Fraction = 0.5,
    ) -> None:
        super().__init__()
        self.length_ms, self.step_ms, self.least_overlap = length_ms, step_ms, least_overlap
        self.whole_trial, self.drop_short = whole_trial or length_ms is None, drop_short

    def setup(self, sample_rate: float) -> int:
        """Fix the durations in samples, and return the window's."""
        if not isinstance(self.length_ms, float) or not isinstance(self.step_ms, float):
            raise EmgbioError("This window's length or step is still auto. Give both in milliseconds.")
        self.length, self.step = (to_samples(self.length_ms, sample_rate), to_samples(self.step_ms, sample_rate))
        for key, samples, least in (("length_ms", self.length, LEAST_SAMPLES), ("step_ms", self.step, 1)):
            if samples < least:
                raise EmgbioError(
                    f"window.{key}={self.settings[key]:g} is too short for data at {sample_rate:g} Hz. "
                    f"It is in milliseconds, and must be at least {1000 * least / sample_rate:g}; rates are in Hz."
                )
        return self.length

    def count(self, samples: int) -> int:
        """The windows in a trial of `samples`."""
        if self.whole_trial:
            return int(samples >= max(LEAST_SAMPLES, self.length // 4))
        return max(0, 1 + (samples - self.length) // self.step)
