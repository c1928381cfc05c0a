"""Ways to vary training windows that should not change what they are."""

from emgbio.lazy import exports

_HOMES = {
    "Augmentation": "base",
    "TrainingSet": "base",
    "Noise": "noise",
    "BorrowedVariation": "borrowed_variation",
    "RingTurns": "ring_turns",
}
__all__ = list(_HOMES)
__getattr__ = exports(__name__, _HOMES)
