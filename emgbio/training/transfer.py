"""Hands a trained network's scales and weights on to the pipeline that is fine-tuned from it."""

from emgbio.errors import EmgbioError
from emgbio.pipeline.fitted import Pipeline


def take_over(pipeline: Pipeline, start: Pipeline, freeze_body: bool) -> None:
    """The head is new unless the outputs are the same, and so is any other layer whose size depends on them."""
    if pipeline.axes.shape != start.axes.shape:
        raise EmgbioError("The run in trainer.start_from had its electrodes elsewhere. Give its dataset.electrodes.")
    for part in ("preprocess", "transform"):
        getattr(pipeline, part).load_state_dict(getattr(start, part).state_dict())
    pipeline.mean.copy_(start.mean)
    pipeline.std.copy_(start.std)
    pipeline.about["fitted_on"] = start.about["fitted_on"]
    same_outputs = (pipeline.classes, pipeline.readout.kind) == (start.classes, start.readout.kind)
    own = pipeline.model.state_dict()
    kept = {
        name: tensor
        for name, tensor in start.model.state_dict().items()
        if name in own and own[name].shape == tensor.shape and (same_outputs or not name.startswith("head."))
    }
    pipeline.model.load_state_dict(kept, strict=False)
    for name, parameter in pipeline.model.named_parameters():
        parameter.requires_grad_(not (freeze_body and name in kept and not name.startswith("head.")))
