"""The EER of five million scores, beside scikit-learn's ROC curve. The last line is JSON."""

import json
import time

import numpy as np
from sklearn.metrics import roc_curve

from emgbio.metrics import equal_error_rate


def main() -> None:
    genuine = np.arange(5_000_000) < 100_000
    scores = np.random.default_rng(0).normal(size=len(genuine)) + 3 * genuine
    started = time.perf_counter()
    ours = equal_error_rate(scores[genuine], scores[~genuine])
    between = time.perf_counter()
    far, hits, _ = roc_curve(genuine, scores)
    theirs, ended = far[np.abs(far + hits - 1).argmin()], time.perf_counter()
    print(f"emgbio {ours:.5f} in {between - started:.2f} s   scikit-learn {theirs:.5f} in {ended - between:.2f} s")
    print(json.dumps({"speedup": round((ended - between) / (between - started), 2)}))


if __name__ == "__main__":
    main()
