"""Whole commands beside a plain script, an earlier release, or themselves in turn. The last line is JSON.

It needs `ninapro_db5` and `myodisco` in $EMGBIO_DATA, and an otherwise idle machine. Imports are not timed.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

from measuring import command, scratch

BASELINE = ("experiment=baseline", "dataset=ninapro_db5", "task=gesture")
QUIET = ("logger=none", "report=false")
TRAININGS = {
    "svcnn": ("dataset=ninapro_db5", "task=gesture", "model=svcnn"),
    "biometric": ("experiment=biometric", "dataset=myodisco"),
}
LOAD = 4  # busy processes for each core
Run = Callable[..., float]


def seconds(*words: object, **options: object) -> float:
    started = time.perf_counter()
    subprocess.run([sys.executable, *map(str, words)], check=True, stdout=subprocess.DEVNULL, **options)
    return time.perf_counter() - started


def beside_a_script(run: Run, script: Path) -> dict[str, float]:
    data = Path(os.environ["EMGBIO_DATA"], "ninapro_db5")
    run(*BASELINE)
    plain = min(seconds(script, data) for _ in range(3))
    whole, bare = (min(run(*BASELINE, *more) for _ in range(3)) for more in ((), QUIET))
    study = run(*BASELINE, "study=leave_one_sensor_out") / seconds(script, data, "study")
    one, eleven = (run(*BASELINE, "report=false", "-m", f"seed=range({jobs})") for jobs in (1, 11))
    return {"run": whole / plain, "bare run": bare / plain, "study": study, "s per further job": (eleven - one) / 10}


def on_a_shared_machine(run: Run) -> dict[str, float]:
    run()
    alone, started = run(), time.perf_counter()
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda _: run(), range(2)))
    together = time.perf_counter() - started
    busy = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(LOAD * (os.cpu_count() or 1))]
    try:
        return {
            "two at once over in turn": together / (2 * alone),
            f"slowdown at a share of 1/{LOAD + 1}": run() / alone,
        }
    finally:
        for process in busy:
            process.kill()


def beside_a_release(run: Run, release: Path, folder: Path, names: list[str]) -> dict[str, float]:
    theirs = {"cwd": release, "env": os.environ | {"EMGBIO_CACHE": str(folder / "theirs")}}
    speedups = {}
    for name in names:
        data = next(word for word in TRAININGS[name] if word.startswith("dataset="))
        command("inspect", data)
        seconds("-m", "emgbio", "inspect", data, **theirs)
        before = seconds("-m", "emgbio", *TRAININGS[name], f"output_dir={folder / name}", **theirs)
        speedups[f"{name}, times faster"] = before / run(*TRAININGS[name])
    return speedups


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--script", type=Path, default=Path(__file__).with_name("plain_lda.py"))
    parser.add_argument("--release", type=Path, help="a checkout of an earlier release, to train beside")
    parser.add_argument("parts", nargs="*", default=["script", "shared"], help="script, shared, svcnn or biometric")
    args, numbers, ratios = parser.parse_args(), count(), {}
    with scratch() as folder:

        def run(*words: str) -> float:
            took = command(*words, f"output_dir={folder / str(next(numbers))}")[0]
            print(f"{took:6.1f} s  emgbio {' '.join(words)}", flush=True)
            return took

        ratios |= beside_a_script(run, args.script) if "script" in args.parts else {}
        ratios |= on_a_shared_machine(run) if "shared" in args.parts else {}
        if names := [name for name in TRAININGS if name in args.parts]:
            ratios |= beside_a_release(run, args.release or parser.error("give --release"), folder, names)
    print(json.dumps({name: round(ratio, 2) for name, ratio in ratios.items()}))


if __name__ == "__main__":
    main()
