"""The names that release 0.1 exported from here, and that its stored configs use. Their homes have moved."""

from emgbio.lazy import exports

_HOMES = {
    **dict.fromkeys(("Identity", "Gesture"), "tasks"),
    **dict.fromkeys(
        ("Repetition", "KFold", "UnseenGesture", "CrossSession", "CrossSubject", "UnseenPeople"), "protocols"
    ),
    "equal_error_rate": "metrics",
}
__all__ = list(_HOMES)
__getattr__ = exports("emgbio", _HOMES)
