"""A simulated Ninapro DB2 of full size: its import, and one epoch of X-MyoNET. The last line is JSON.

Needs about 25 GB of temporary disk. --all-gestures adds an epoch of Problem 1, which does not fit in memory.
"""

import argparse
import json

import layouts
from measuring import command, scratch


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--subjects", type=int, default=40)
    parser.add_argument("--all-gestures", action="store_true")
    args = parser.parse_args()
    figures: dict[str, object] = {"subjects": args.subjects}
    with scratch() as folder:
        layouts.ninapro_db2(folder / "data", range(1, args.subjects + 1), [1, 2])
        root = f"dataset.root={folder / 'data'}"
        figures["data_gb"] = round(sum(path.stat().st_size for path in folder.rglob("*.mat")) / 2**30, 1)
        seconds, peak = command("inspect", "dataset=ninapro_db2", root, "dataset.exercises=[1,2]")
        figures["import"] = {"seconds": round(seconds), "peak_gb": round(peak, 2)}
        for name in ("xmyonet_reduced", *["xmyonet"] * args.all_gestures):
            seconds, peak = command(f"experiment={name}", root, "trainer.epochs=1", f"output_dir={folder / name}")
            epoch = json.loads((folder / name / "metrics.json").read_text())["train_seconds"]
            figures[name] = {"epoch_seconds": round(epoch), "run_seconds": round(seconds), "peak_gb": round(peak, 2)}
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
