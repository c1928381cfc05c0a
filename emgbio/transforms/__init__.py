"""From a trial's signal to a model's input: preprocessing, windows, transforms and layouts."""

from emgbio.lazy import exports

_HOMES = {
    "Preprocess": "preprocess",
    "Window": "window",
    "Transform": "base",
    "Layout": "layout",
    "Raw": "raw",
    "STFT": "stft",
    "CQT": "cqt",
    "CWT": "cwt",
    "Scattering": "scattering",
    "DTCWT": "dtcwt",
    "Features": "features",
    "Covariance": "covariance",
    "register_feature": "catalogue",
}
__all__ = list(_HOMES)
__getattr__ = exports(__name__, _HOMES)
