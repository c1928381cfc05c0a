"""Identify people and recognise gestures from surface EMG, and explain how.

The public names are those below, and those that `emgbio.datasets`, `.transforms`, `.models`, `.training`,
`.evaluation`, `.explainers` and `.formats` export. Everything else may change.
"""

from emgbio.lazy import exports

__version__ = "0.2.0.dev0"

_HOMES = {
    "EmgbioError": "errors",
    "Axes": "axes",
    "SignalSpec": "axes",
    "Recipe": "recipe",
    "Pipeline": "pipeline",
    "evaluate": "run.experiment",
    "explain": "run.explaining",
    "Effort": "run.explaining",
    "save_pipeline": "pipeline_file",
    "load_pipeline": "pipeline_file",
    "predict": "deployment.prediction",
    "Stream": "deployment.streaming",
    "Gallery": "biometrics.gallery",
}
__all__ = list(_HOMES)
__getattr__ = exports(__name__, _HOMES)
