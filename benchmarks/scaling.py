"""Time and memory at ten times the data: one epoch of a small CNN on simulated files in DB2's layout.

`trainer.memory_gb` is set so low that both sizes are transformed on the fly. The last line is JSON.
"""

import json

import layouts
from measuring import command, scratch


def main() -> None:
    measured = []
    for subjects in (2, 20):
        with scratch() as folder:
            layouts.ninapro_db2(folder / "data", range(1, subjects + 1), [1], hold_s=2, rest_s=0.1)
            data = ["dataset=ninapro_db2", f"dataset.root={folder / 'data'}", f"output_dir={folder / 'run'}"]
            measured.append(
                command(*data, "transform=stft", "trainer.epochs=1", "trainer.memory_gb=0.05", "logger=none")
            )
            print(f"{subjects:3} subjects: {measured[-1][0]:.1f} s, {measured[-1][1]:.2f} GB")
    (small_s, small_gb), (large_s, large_gb) = measured
    print(json.dumps({"time_ratio": round(large_s / small_s, 2), "memory_ratio": round(large_gb / small_gb, 2)}))


if __name__ == "__main__":
    main()
