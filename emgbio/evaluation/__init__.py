"""What is predicted, how trials are split, and how predictions are scored."""

from emgbio.lazy import exports

_HOMES = {
    "Identity": "tasks",
    "Gesture": "tasks",
    "Repetition": "protocols",
    "KFold": "protocols",
    "UnseenGesture": "protocols",
    "CrossSession": "protocols",
    "HoldOut": "protocols",
    "CrossSubject": "people",
    "UnseenPeople": "people",
    "equal_error_rate": "verification",
}
__all__ = list(_HOMES)
__getattr__ = exports(__name__, _HOMES)
