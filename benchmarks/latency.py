"""The time per streamed decision on one core, as a share of the window step. The last line is JSON.

The pipelines are the recommended ones, trained briefly on simulated data, since weights do not change speed.
"""

import json
import time

import numpy as np
import torch
from measuring import command, scratch

from emgbio import Stream, load_pipeline

DECISIONS = 3000
CASES = {
    "biometric, 8 sensors": ["experiment=biometric", "trainer.steps=10", "task.calibrate=never"],
    "gesture, 16 sensors": [
        "experiment=gesture",
        "dataset.n_sensors=16",
        "dataset.n_gestures=13",
        "dataset.n_subjects=1",
    ],
    "gesture, 8 sensors": ["experiment=gesture", "window.length_ms=260", "window.step_ms=25", "dataset.n_subjects=1"],
}


def main() -> None:
    torch.set_num_threads(1)
    shares = {}
    for name, words in CASES.items():
        with scratch() as folder:
            command(*words, "dataset.sample_rate=200", "logger=none", "report=false", f"output_dir={folder}")
            stream = Stream(pipeline := load_pipeline(folder))
        shape = (DECISIONS, len(pipeline.source.channels), pipeline.window.step)
        seconds = []
        for chunk in np.random.default_rng(0).normal(0, 30, shape):
            started = time.perf_counter()
            if stream.push(chunk):
                seconds.append(time.perf_counter() - started)
        slow_ms, step_ms = 1000 * np.quantile(seconds, 0.99), 1000 * pipeline.window.step / pipeline.sample_rate
        shares[name] = round(slow_ms / step_ms, 4)
        print(f"{name:22} 99th percentile {slow_ms:.2f} ms of a {step_ms:g} ms step")
    print(json.dumps({"share_of_step": shares}))


if __name__ == "__main__":
    main()
