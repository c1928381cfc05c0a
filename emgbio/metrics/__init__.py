"""Pure functions on arrays: rates, curves, intervals and paired tests."""

from emgbio.lazy import exports

_HOMES = {
    "equal_error_rate": "curves",
}
__all__ = list(_HOMES)
__getattr__ = exports(__name__, _HOMES)
