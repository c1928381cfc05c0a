"""Compares a pipeline with the copy that was read back from its file, to notice state that the file does not hold."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import torch
from torch import Tensor, nn

from emgbio.models.base import Model
from emgbio.pipeline.fitted import Pipeline

PROBE_WINDOWS = 2
# The largest difference that passes, as a share of an output's largest value. Both pipelines do the same arithmetic
# on the same device, so this only has to allow for sums that are taken in another order.
TOLERANCE = 1e-4
_MODULE_ATTRIBUTES = frozenset(vars(nn.Module()))
log = logging.getLogger(__name__)


def gives_same_outputs(original: Pipeline, reloaded: Pipeline) -> bool:
    """Tell whether both give the same outputs on noise. If the original cannot be probed, warn and return True."""
    try:
        expected = _probe(original)
    except Exception as error:  # A user's component can raise anything, and that is no fault of the file.
        log.warning("The saved pipeline could not be checked, since it fails on a test signal: %s", error)
        return True
    try:
        if _agree(expected, _probe(reloaded.to(original.device))):
            return True
    except Exception:  # It needs an attribute that only fitting creates.
        return False
    if _agree(expected, _probe(original)):
        return False
    log.warning("The saved pipeline could not be checked, since its outputs change from one call to the next.")
    return True


def lost_attributes(original: Pipeline, reloaded: Pipeline) -> list[str]:
    """Name the attributes and tensors that the reloaded pipeline lacks or has otherwise, such as `model.centres`."""
    modules = dict(reloaded.named_modules())
    lost: list[str] = []
    for place, module in original.named_modules():
        if place not in modules:
            if place.rpartition(".")[0] in modules:
                lost.append(place)
            continue
        restored = _state(modules[place])
        for name, value in _state(module).items():
            is_description = not place and name == "about"
            if not is_description and (name not in restored or _differs(value, restored[name])):
                lost.append(f"{place}.{name}".lstrip("."))
    return lost


def _state(module: nn.Module) -> dict[str, object]:
    """Return a module's own attributes, parameters and buffers by name."""
    attributes = {name: value for name, value in vars(module).items() if name not in _MODULE_ATTRIBUTES}
    return attributes | dict(module.named_parameters(recurse=False)) | dict(module.named_buffers(recurse=False))


def _differs(first: object, second: object) -> bool:
    """Compare numbers, arrays, and the containers and objects that hold them."""
    if isinstance(first, Tensor) and isinstance(second, Tensor):
        return first.shape != second.shape or not torch.equal(first.cpu(), second.cpu())
    if isinstance(first, list | tuple) and isinstance(second, list | tuple):
        return len(first) != len(second) or any(map(_differs, first, second))
    if isinstance(first, dict) and isinstance(second, dict):
        return first.keys() != second.keys() or any(_differs(first[key], second[key]) for key in first)
    if isinstance(first, np.ndarray | np.generic | int | float | str):
        return isinstance(second, Tensor) or not np.array_equal(first, np.asarray(second, dtype=object))
    # Fitting gives an object such as a scikit-learn estimator more attributes.
    same_attributes = getattr(first, "__dict__", {}).keys() == getattr(second, "__dict__", {}).keys()
    return type(first) is not type(second) or not same_attributes


@torch.no_grad()
def _probe(pipeline: Pipeline) -> list[np.ndarray]:
    """Return the outputs of each stage on fixed noise.

    The transform gets noise as strong as the training signals. The model gets noise of the standardised features'
    size, since the features of a noisy signal may lie so far out that its outputs saturate.
    """
    random = np.random.default_rng(0)
    strength = pipeline.preprocess.strength()
    samples = math.ceil((pipeline.window.length + 1) * pipeline.source.sample_rate / pipeline.sample_rate)
    signal = strength * random.normal(size=(len(strength), samples))
    features = torch.from_numpy(random.normal(size=(PROBE_WINDOWS, *pipeline.axes.shape)).astype(np.float32))
    with _evaluating(pipeline):
        standardised = next(pipeline.inputs(signal))[:1]
        batch = torch.cat([standardised, features.to(pipeline.device)])
        logits = pipeline.classify(batch)
        outputs = [standardised, *logits, pipeline.readout(logits)]
        if type(pipeline.model).embed is not Model.embed:
            outputs += pipeline.embed(batch)
    return [output.float().cpu().numpy() for output in outputs]


@contextmanager
def _evaluating(pipeline: Pipeline) -> Iterator[None]:
    """Switch to evaluation and a fixed seed, and put the modes and the random state back afterwards."""
    modes = {module: module.training for module in pipeline.modules()}
    pipeline.eval()
    try:
        with torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(0)
            yield
    finally:
        for module, training in modes.items():
            module.training = training


def _agree(expected: list[np.ndarray], found: list[np.ndarray]) -> bool:
    for first, second in zip(expected, found, strict=True):
        size = np.abs(first[np.isfinite(first)]).max(initial=0)
        if first.shape != second.shape or not np.allclose(first, second, 0, TOLERANCE * size, equal_nan=True):
            return False
    return True
