"""Which sensors, features and frequencies a model relies on, and whether to believe the answer."""

from emgbio.lazy import exports

_HOMES = {
    "Explainer": "base",
    "Attribution": "base",
    "GradCAM": "gradcam",
    "EMGCipher": "emgcipher",
    "IntegratedGradients": "integrated_gradients",
    "Occlusion": "occlusion",
    "Attention": "attention",
}
__all__ = list(_HOMES)
__getattr__ = exports(__name__, _HOMES)
