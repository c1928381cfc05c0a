"""Studies: batches of ordinary runs on Hydra's launchers, and a rule that picks the next batch."""

from emgbio.lazy import exports

_HOMES = {
    "LeaveOneSensorOut": "leave_one_out",
    "LeaveOneFeatureOut": "leave_one_out",
    "SensorCount": "sensors",
    "SensorSelection": "sensors",
    "GestureSelection": "gesture_selection",
    "FeatureSelection": "feature_selection",
    "GestureTransfer": "gesture_transfer",
    "AdaptationCurve": "adaptation_curve",
    "SessionGap": "session_gap",
    "Mask": "mask",
    "Tune": "tune",
}
__all__ = list(_HOMES)
__getattr__ = exports(__name__, _HOMES)
