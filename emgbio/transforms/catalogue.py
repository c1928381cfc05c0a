"""The names of the hand-crafted features and of their sets."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

from torch import Tensor

from emgbio.errors import EmgbioError, suggestion
from emgbio.registry import import_plugins
from emgbio.transforms import formulas
from emgbio.transforms.segments import Segments


@dataclass(frozen=True)
class Feature:
    """`degree` d says that doubling the signal multiplies the feature by about 2^d; 0 keeps it out of logarithms."""

    compute: Callable[[Segments], Tensor]
    degree: float = 0
    least_samples: int = 3
    lowest_hz: float = 0
    foreign: Callable[..., Tensor] | None = None  # the function that a user registered


FEATURES = {
    "MAV": Feature(lambda s: s.abs_sum() / s.length, 1),
    "IEMG": Feature(Segments.abs_sum, 1),
    "WL": Feature(Segments.abs_step_sum, 1),
    "AAC": Feature(lambda s: s.abs_step_sum() / s.length, 1),
    "ZC": Feature(Segments.crossings),
    "SSC": Feature(Segments.turns),
    "WAMP": Feature(Segments.big_steps),
    "LD": Feature(lambda s: (s.log_abs_sum() / s.length).exp(), 1),
    "RMS": Feature(lambda s: (s.square_sum() / s.length).sqrt(), 1),
    "ENERGY": Feature(lambda s: s.square_sum() / s.length, 2),
    "VAR": Feature(lambda s: s.square_sum() / (s.length - 1), 2),
    "DASDV": Feature(lambda s: (s.square_step_sum() / (s.length - 1)).sqrt(), 1),
    "MSR": Feature(lambda s: s.x.abs().sqrt().mean(-1), 0.5),
    "STD": Feature(formulas.std, 1),
    "MMAV": Feature(formulas.mmav, 1),
    "MMAV2": Feature(formulas.mmav2, 1),
    "EMAV": Feature(formulas.emav, 0.75),
    "EWL": Feature(formulas.ewl, 0.75),
    "MAVS": Feature(formulas.mavs),
    "MFL": Feature(formulas.mfl),
    "SKEW": Feature(partial(formulas.moment, order=3)),
    "KURT": Feature(partial(formulas.moment, order=4)),
    "MNF": Feature(formulas.mnf),
    "MDF": Feature(formulas.mdf),
    "PSR": Feature(formulas.psr),
}
SETS = {
    "HUDGINS": "MAV WL ZC SSC",
    "BILSTM": "MAV WL ZC SSC AAC LD RMS DASDV VAR MMAV MMAV2 EMAV EWL",
    "EMGCIPHER": "MAV WL WAMP ZC MAVS AR4 MNF PSR",
    "CHANNEL_TRANSFORMER": "MAV STD ZC ENERGY WL MFL",
    "XMYONET": "MAV VAR MSR RMS LD WL DASDV ZC SKEW KURT BANDS",
    "BANDS": "BP0.5-4 BP4-8 BP8-12 BP12-35 BP35-",
    "SKEWNESS": "SKEW",
    "KURTOSIS": "KURT",
    "AR": "AR4",
}


def register_feature(name: str, compute: Callable[[Tensor, float], Tensor]) -> None:
    """Add a feature. `compute(x, sample_rate)` reduces the last axis of `x`, which holds the samples."""
    if name.upper() in SETS or _lookup(name.upper()):
        raise EmgbioError(f"A feature or set called {name} exists already. Choose another name.")
    FEATURES[name.upper()] = Feature(lambda s: compute(s.x, s.sample_rate), foreign=compute)


def resolve(names: Iterable[str]) -> dict[str, Feature]:
    """Column name -> feature, for names of features and sets in any letter case."""
    columns: dict[str, Feature] = {}
    for typed in names:
        name = typed.strip().upper()
        if name not in SETS and not _lookup(name):
            import_plugins()
        found = resolve(SETS[name].split()) if name in SETS else _lookup(name)
        if not found:
            known = [*FEATURES, *map(str.lower, SETS), "AR4", "BP20-50"]
            raise EmgbioError(
                f"transform.names has the unknown feature {typed}. {suggestion(typed, known)} "
                "If it is your own, name its module in EMGBIO_PLUGINS."
            )
        columns |= found
    return columns


def _lookup(name: str) -> dict[str, Feature]:
    if name in FEATURES:
        return {name: FEATURES[name]}
    if match := re.fullmatch(r"AR([1-9]\d{0,2})(?:_([1-9]\d*))?", name):
        order = int(match[1])
        lags = [lag for lag in range(1, order + 1) if match[2] in (None, str(lag))]
        return {f"AR{order}_{lag}": Feature(partial(_coefficient, order, lag), 0, order + 2) for lag in lags}
    if match := re.fullmatch(r"BP(\d+(?:\.\d+)?)-(\d+(?:\.\d+)?)?", name):
        low, high = float(match[1]), float(match[2] or math.inf)
        if low < high:
            return {name: Feature(partial(formulas.band_power, low_hz=low, high_hz=high), 2, lowest_hz=low)}
    return {}


def _coefficient(order: int, lag: int, segments: Segments) -> Tensor:
    return formulas.autoregression(segments, order)[lag - 1]
