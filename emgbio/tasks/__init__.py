"""What is predicted from a trial, and all that follows from that: loss, metrics and report."""

from emgbio.lazy import exports

_HOMES = {
    "Task": "base",
    "Classification": "classification",
    "Identity": "identity",
    "Gesture": "gesture",
    "Regression": "regression",
}
__all__ = list(_HOMES)
__getattr__ = exports(__name__, _HOMES)
