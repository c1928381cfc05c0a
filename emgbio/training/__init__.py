"""Fitting a pipeline to training trials."""

from emgbio.lazy import exports

_HOMES = {"Trainer": "trainer"}
__all__ = list(_HOMES)
__getattr__ = exports(__name__, _HOMES)
