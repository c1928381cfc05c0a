"""Datasets: each is read into a table of trials."""

from emgbio.lazy import exports

_HOMES = {
    "Dataset": "base",
    "Part": "base",
    "DatasetInfo": "trials",
    "Trial": "trials",
    "Trials": "trials",
    "Demo": "demo",
    "Files": "files",
    "NinaproDB2": "ninapro",
    "NinaproDB5": "ninapro",
    "Myo50": "myo50",
    "Biopac40": "biopac40",
    "GrabMyo": "grabmyo",
    "ThreeDC": "three_dc",
    "MyoArmband": "myo_armband",
    "MyoShift": "myo_shift",
    "MyoReadings": "myo_readings",
    "MyoDisCo": "myodisco",
}
__all__ = list(_HOMES)
__getattr__ = exports(__name__, _HOMES)
