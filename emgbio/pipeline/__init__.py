"""The pipeline from signal to decision: its recipe, its fitted form and its file."""

from emgbio.lazy import exports

_HOMES = {
    "Pipeline": "fitted",
}
__all__ = list(_HOMES)
__getattr__ = exports(__name__, _HOMES)
