"""Identify people and recognise gestures from surface EMG, and explain how.

The public names are those below, and those that `emgbio.datasets`, `.transforms`, `.models`, `.augmentations`,
`.training`, `.tasks`, `.protocols`, `.metrics`, `.adaptation`, `.explainers` and `.formats` export.
Everything else may change.
"""

from emgbio.lazy import exports

__version__ = "0.2.0"

_HOMES = {
    "EmgbioError": "errors",
    "Axes": "axes",
    "SignalSpec": "axes",
    "Trials": "datasets.trials",
    "Recipe": "pipeline.recipe",
    "Pipeline": "pipeline.fitted",
    "evaluate": "api.evaluating",
    "explain": "run.explaining",
    "Effort": "run.explaining",
    "save_pipeline": "pipeline.file",
    "load_pipeline": "pipeline.file",
    "predict": "deployment.prediction",
    "adapt": "deployment.adapting",
    "Stream": "deployment.streaming",
    "Gallery": "biometrics.gallery",
    "Classifier": "api.estimators",
    "Regressor": "api.estimators",
    "FeatureTransformer": "api.features",
}
__all__ = list(_HOMES)
# The release tests record and guard the exports of each of these. `evaluation` holds names of release 0.1.
_PUBLIC_PACKAGES = (
    "datasets",
    "transforms",
    "models",
    "augmentations",
    "training",
    "tasks",
    "protocols",
    "metrics",
    "adaptation",
    "explainers",
    "formats",
    "evaluation",
)
__getattr__ = exports(__name__, _HOMES, _PUBLIC_PACKAGES)
