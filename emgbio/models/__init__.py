"""Classifiers, each built from a description of its input and a number of classes."""

from emgbio.lazy import exports

_HOMES = {
    "Model": "base",
    "Estimator": "base",
    "CNN": "cnn",
    "XMyoNet": "xmyonet",
    "CNNLSTM": "cnn_lstm",
    "BiLSTM": "bilstm",
    "ChannelTransformer": "channel_transformer",
    "SVCNN": "svcnn",
    "MLP": "mlp",
    "LDA": "lda",
    "SVM": "svm",
    "QDA": "qda",
    "Ridge": "ridge",
    "RingNet": "ringnet",
}
__all__ = list(_HOMES)
__getattr__ = exports(__name__, _HOMES)
