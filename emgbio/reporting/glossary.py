"""What the names of features mean."""

import re
from collections.abc import Iterable

PAIR = "With +k, of a sensor and the one k places further on."
# The name as it is shown -> a pattern for the features that it covers (None: that very name), and its meaning.
TERMS: dict[str, tuple[str | None, str]] = {
    "MAV": (r"MAV(_\d+)?", "Mean absolute value: the size of the signal. With _n, in the nth part of the window."),
    "IEMG": (None, "The sum of absolute values."),
    "WL": (None, "Waveform length: the sum of the steps between samples."),
    "AAC": (None, "The mean step between samples."),
    "ZC": (None, "How often the signal crosses zero."),
    "SSC": (None, "How often its slope changes sign."),
    "WAMP": (None, "Willison amplitude: how many steps exceed a threshold."),
    "LD": (None, "Log detector: the geometric mean of absolute values."),
    "RMS": (None, "Root mean square."),
    "ENERGY, VAR, STD": ("ENERGY|VAR|STD", "Mean square, variance and standard deviation."),
    "DASDV": (None, "The RMS of the steps between samples."),
    "MSR": (None, "The mean square root of absolute values."),
    "MMAV, EMAV, EWL": ("MMAV2?|EMAV|EWL", "MAV or WL, with more weight on the middle of the window."),
    "MAVS": (None, "The change of MAV within the window."),
    "MFL": (None, "Maximum fractal length: the logarithm of the size of the steps."),
    "skewness": ("SKEW|skewness|mean sign|signed power", "As mean sign and signed power: how one-sided the signal is."),
    "kurtosis": ("KURT|kurtosis|MAV over RMS", "As MAV over RMS, a measure of how spiky the signal is."),
    "MNF, MDF": ("MNF|MDF", "Mean and median frequency."),
    "PSR": (None, "The share of the power that lies near the spectrum's peak."),
    "ARp_n": (r"AR\d+_\d+", "The nth coefficient of an autoregressive model of order p."),
    "BP, power": (r"BP\d.*|power .*", "The power between two frequencies, in Hz."),
    "level": (None, "The mean log power of the bands, which is taken off each of them."),
    "correlation +k": (r"correlation \+\d+", "The correlation of a channel with the one k further on in their order."),
    "log-covariance +k": (r"log-covariance .*", "The matrix logarithm of the covariance, for channels k apart."),
    "coherence": (r"coherence .*", f"Correlation within a band of frequencies. {PAIR}"),
    "lead": (r"lead .*", f"How far one signal runs ahead of another, within a band. {PAIR}"),
    "activity": (r".*activity .*", f"The rectified signal, correlated with itself or with the plain signal. {PAIR}"),
    "pulsing": (r"pulsing .*", "The power with which the rectified signal rises and falls at these rates."),
}


def explained(features: Iterable[str]) -> list[dict[str, str]]:
    """A row for each term that one of `features` falls under."""
    names = list(features)
    return [
        {"feature": term, "meaning": meaning}
        for term, (pattern, meaning) in TERMS.items()
        if any(re.fullmatch(pattern or term, name) for name in names)
    ]
