"""X-MyoNET's mask: train, keep the frequencies that the heat maps point to, and train again."""

from typing import Annotated, Any

import h5py
import numpy as np
from pydantic import Field

from emgbio.axes import Axes
from emgbio.config.compose import override
from emgbio.errors import EmgbioError, listing
from emgbio.explainers.explanation import ARRAY_FILE, FORMAT, SUMMARY_FILE
from emgbio.explainers.masks import attention_mask, band_heat, random_mask
from emgbio.pipeline.file import FILE_NAME, load_pipeline
from emgbio.reporting.page import Picture
from emgbio.reporting.planes import draw_planes
from emgbio.storage import read_json
from emgbio.studies.base import Bench, Candidate, Findings, Study
from emgbio.transforms.layout import save_mask


class Mask(Study):
    """Keeps the share `keep` of each sensor's frequencies, by Grad-CAM on validation trials.

    The run's `explainer.gradcam` settings apply, and its other explainers explain the unmasked run as well.
    """

    meaning = "The figure shows the bands that stay on each sensor; they matter if they score above the random mask's."

    def __init__(self, keep: Annotated[float, Field(gt=0, lt=1)] = 0.6, metric: str = "auto") -> None:
        super().__init__(metric)
        self.keep = keep

    def run(self, bench: Bench) -> Findings:
        recipe = bench.setup.recipe
        if not recipe.model.convolutional:
            raise EmgbioError("study=mask reads Grad-CAM maps, so it needs model=cnn, xmyonet or cnn_lstm.")
        if recipe.transform.kind != "spectrogram" or recipe.layout.mask or recipe.layout.drop:
            raise EmgbioError("study=mask needs a whole spectrogram, as from transform=stft without mask or drop.")
        bench.training_side()
        validated = ["trainer.keep=best"]
        explained = [*validated, *_with_gradcam(bench), "explain.split=validation"]
        before = bench.essential(Candidate("no mask", explained, explained=True))
        with h5py.File(before.folder / ARRAY_FILE, locking=False) as file:
            heat, accuracy, band_of = (
                file["gradcam"][key][()] for key in ("sensor_heat", "class_accuracy", "band_of_feature")
            )
        axes = load_pipeline(next(before.folder.rglob(FILE_NAME))).axes
        masks = {
            "attention mask": attention_mask(heat, accuracy, band_of, self.keep),
            "random mask": random_mask(len(axes.channels), band_of, self.keep, bench.setup.seed),
        }
        paths = {"attention mask": bench.folder / "mask.json", "random mask": bench.folder / "random_mask.json"}
        for name, mask in masks.items():
            kept = ([axes.features[index] for index in np.flatnonzero(row)] for row in mask)
            save_mask(paths[name], dict(zip(axes.channels, kept, strict=True)))
        after = bench.launch(
            [Candidate(name, [*validated, override("transform.mask", path.absolute())]) for name, path in paths.items()]
        )
        rows = []
        for name, record in [("no mask", before), *((outcome.label, outcome.record) for outcome in after)]:
            row: dict[str, Any] = {"input": name}
            if record:
                row[f"{record.metrics['split']}_{self.metric}"] = record.score(self.metric)
                row["low"], row["high"] = record.interval(self.metric)
                row |= {key: record.metrics[key] for key in ("parameters", "train_seconds")}
            rows.append(row)
        use = override("transform.mask", paths["attention mask"])
        text = [f"Each mask keeps {self.keep:.0%} of every sensor's frequencies. To use it: {use}"]
        found = read_json(before.folder / SUMMARY_FILE, FORMAT)["explainers"]["gradcam"]
        text += [*found.get("caveats", ()), *(check["verdict"] for check in found["checks"].values())]
        if flat := np.flatnonzero(np.ptp(band_heat(heat, accuracy, band_of), axis=1) == 0).tolist():
            names = listing(axes.channels[sensor] for sensor in flat)
            text.append(f"The heat is the same in all bands of sensors {names}, so the mask keeps their lowest.")
        picture = Picture.drawn(
            "masks", "Kept frequencies are dark.", (10, 3), lambda figure: _draw(figure, masks, axes)
        )
        return Findings("Training on a mask", rows, text, picture, {"overrides": [use]})


def _with_gradcam(bench: Bench) -> list[str]:
    """The overrides that add Grad-CAM to the user's explainers, if it is not among them."""
    chosen = list(bench.parts.config.get("explainer") or {})
    return [] if "gradcam" in chosen else [override("explainer", ["gradcam", *chosen])]


def _draw(figure: Any, masks: dict[str, np.ndarray], axes: Axes) -> None:
    for plot, (name, mask) in zip(figure.subplots(1, len(masks)), masks.items(), strict=True):
        draw_planes(plot, np.repeat(mask[..., None], 8, axis=2), axes, cmap="Blues", vmin=-0.15, vmax=1.1)
        plot.set(title=name, xlabel="sensor")
