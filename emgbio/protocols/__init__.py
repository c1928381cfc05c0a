"""How trials are split, and the checks that every fold goes through."""

from emgbio.lazy import exports

_HOMES = {
    "Protocol": "base",
    "Fold": "folds",
    "Repetition": "within_people",
    "KFold": "within_people",
    "UnseenGesture": "within_people",
    "CrossSession": "within_people",
    "HoldOut": "within_people",
    "CrossSubject": "across_people",
    "UnseenPeople": "across_people",
    "Splitter": "splitter",
}
__all__ = list(_HOMES)
__getattr__ = exports(__name__, _HOMES)
