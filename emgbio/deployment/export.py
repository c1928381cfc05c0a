"""Writes a pipeline as ONNX, from raw window to scores, and checks it in ONNX Runtime."""

import contextlib
import io
import json
import logging
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import torch
from scipy import signal as dsp
from torch import Tensor, nn

from emgbio.axes import to_samples
from emgbio.errors import EmgbioError, import_extra
from emgbio.outputs import OutputKind
from emgbio.pipeline.fitted import Pipeline
from emgbio.storage import write_bytes

FORMAT = 1
TOLERANCE = 2e-3  # of the range of a window's logits
CHECKED_WINDOWS = 5


class _Graph(nn.Module):
    """The pipeline behind its filters. ONNX has no recursive filter, so they become their impulse response."""

    response: Tensor

    def __init__(self, pipeline: Pipeline, samples: int) -> None:
        super().__init__()
        self.pipeline, sections = pipeline, pipeline.preprocess.sections
        self.filtered = sections is not None
        if sections is not None:
            self.dc_gain = float(np.prod(sections[:, :3].sum(axis=1) / sections[:, 3:].sum(axis=1)))
            response = dsp.sosfilt(sections, dsp.unit_impulse(samples))
            response = response[: np.flatnonzero(np.abs(response) > 1e-9)[-1] + 1]
            self.register_buffer("response", torch.tensor(response[::-1].copy(), dtype=torch.float32).view(1, 1, -1))

    def forward(self, signal: Tensor) -> tuple[Tensor, Tensor]:
        if self.filtered:
            first = signal[..., :1]
            rows = nn.functional.pad(signal - first, (self.response.shape[-1] - 1, 0)).flatten(0, 1)
            signal = nn.functional.conv1d(rows[:, None], self.response).reshape(signal.shape) + self.dc_gain * first
        logits = self.pipeline(signal[..., -self.pipeline.window.length :])
        return self.pipeline.readout(logits), logits


def _is_exported_pipeline(path: Path) -> bool:
    """Tell whether a file is an ONNX model with our metadata, which no other tool has rewritten since."""
    import onnx
    from google.protobuf.message import DecodeError

    if path.stat().st_size > onnx.checker.MAXIMUM_PROTOBUF:
        return False
    try:
        model = onnx.load_model_from_string(path.read_bytes())
    except DecodeError:
        return False
    return model.producer_name == "pytorch" and any(entry.key == "emgbio" for entry in model.metadata_props)


ONNX_FILE = OutputKind("exported model", (".onnx",), _is_exported_pipeline)


def export_onnx(pipeline: Pipeline, path: Path, context_ms: float = 0) -> float:
    """Write the model, and return its largest deviation from PyTorch as a share of the logits' range.

    The input is (batch, channel, sample): one window, preceded by `context_ms` in which filters settle.
    """
    runtime = import_extra("onnxruntime", "export", "emgbio export")
    import_extra("onnxscript", "export", "emgbio export")
    ONNX_FILE.check(Path(path))
    preprocess, source = pipeline.preprocess, pipeline.source
    if preprocess.up != preprocess.down:
        raise EmgbioError("This run resamples, which cannot be exported. Train it without preprocess.resample_hz.")
    if objection := pipeline.transform.export_objection():
        raise EmgbioError(objection)
    if not 0 <= context_ms < np.inf:
        raise EmgbioError(f"The context must be 0 ms or more, not {context_ms:g}.")
    signals = _like_training(pipeline, pipeline.window.length + to_samples(context_ms, source.sample_rate))
    model = _converted(pipeline, signals)
    description = {"format": FORMAT, "classes": pipeline.classes, "channels": source.channels, "unit": source.unit}
    description |= {
        "sample_rate": source.sample_rate,
        "step_samples": pipeline.window.step,
        "predicts": pipeline.readout.kind,
    }
    description |= {mark: pipeline.about.get(mark, False) for mark in ("simulated", "optimistic")}
    model.metadata_props.add(key="emgbio", value=json.dumps(description))
    content = model.SerializeToString()
    runtime.disable_telemetry_events()
    try:
        session = runtime.InferenceSession(content, providers=["CPUExecutionProvider"])
        theirs = session.run(["logits"], {"signal": signals})[0]
    except Exception as error:  # ONNX Runtime's errors share no base class
        raise _refusal(pipeline, f"ONNX Runtime cannot run it: {str(error).splitlines()[0][:200]}") from error
    filtered = np.stack([preprocess.stream().push(signal, last=True) for signal in signals])
    with torch.no_grad():
        ours = pipeline(torch.from_numpy(filtered[..., -pipeline.window.length :])).numpy()
    # The median over windows, since rounding can tip a count such as ZC in one of them.
    deviation = float(np.median(np.abs(theirs - ours).max(axis=1) / np.maximum(np.ptp(ours, axis=1), 1)))
    if not deviation <= TOLERANCE:
        raise _refusal(pipeline, f"its scores in ONNX Runtime differ from PyTorch's by {deviation:.2%}")
    write_bytes(path, content)
    return deviation


def _like_training(pipeline: Pipeline, samples: int) -> np.ndarray:
    """Noise about as strong as the training signals, so that thresholds and floors come into play."""
    strength = pipeline.preprocess.strength()
    noise = np.random.default_rng(0).normal(size=(CHECKED_WINDOWS, len(strength), samples))
    return (noise * strength).astype(np.float32)


def _converted(pipeline: Pipeline, signals: np.ndarray) -> Any:
    graph = _Graph(pipeline, signals.shape[-1]).eval()
    logging.disable(logging.ERROR)  # the exporter reports its every step
    try:
        with warnings.catch_warnings(), contextlib.redirect_stderr(io.StringIO()), torch.no_grad():
            warnings.simplefilter("ignore")
            program = torch.onnx.export(
                graph,
                (torch.from_numpy(signals[:2]),),
                input_names=["signal"],
                output_names=["scores", "logits"],
                dynamic_shapes=({0: "batch"},),
                dynamo=True,
                verbose=False,
            )
    except torch.onnx.OnnxExporterError as error:
        raise _refusal(pipeline, str(error.__cause__ or error).strip().splitlines()[0][:200]) from error
    finally:
        logging.disable(logging.NOTSET)
    assert program
    model = program.model_proto
    for node in model.graph.node:  # their stack traces would give away paths of the user's machine
        del node.metadata_props[:]
    return model


def _refusal(pipeline: Pipeline, reason: str) -> EmgbioError:
    return EmgbioError(
        f"transform={pipeline.transform.name} with model={pipeline.model.name} cannot be exported ({reason}). "
        "Use `emgbio stream` with this run, or train with another transform or model."
    )
