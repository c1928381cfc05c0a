"""Fitting a pipeline to training trials."""

from emgbio.lazy import exports

_HOMES = {"Trainer": "pipeline.trainer"}
__all__ = list(_HOMES)
__getattr__ = exports("emgbio", _HOMES)
