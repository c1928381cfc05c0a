"""Fits a trained pipeline to a session in which the band lies differently, or to another person."""

from emgbio.lazy import exports

_HOMES = {
    "Adaptation": "base",
    "Finding": "base",
    "NewData": "base",
    "NoAdaptation": "base",
    "Retrained": "base",
    "Labelled": "labelled",
    "Unlabelled": "unlabelled",
}
__all__ = list(_HOMES)
__getattr__ = exports(__name__, _HOMES)
