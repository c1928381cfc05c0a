"""Time and memory at ten times the data: one epoch of a small CNN on simulated files in DB2's layout.

`trainer.memory_gb` is set so low that both sizes are transformed on the fly. Then two experiments
at 8 and at 128 simulated channels. The last line is JSON.
"""

import json

import layouts
from measuring import command, scratch

WIDE = {
    "baseline": ("experiment=baseline", "logger=none"),
    "biometric": ("experiment=biometric", "trainer.steps=40", "logger=none"),
}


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
    ratios = {"time_ratio": large_s / small_s, "memory_ratio": large_gb / small_gb}
    for name, words in WIDE.items():
        with scratch() as folder:
            few, many = (command(*words, f"dataset.n_sensors={n}", f"output_dir={folder / str(n)}") for n in (8, 128))
        print(f"{name}: {few[0]:.1f} s and {few[1]:.2f} GB at 8 channels, {many[0]:.1f} s and {many[1]:.2f} GB at 128")
        ratios |= {f"{name} time at 128": many[0] / few[0], f"{name} memory at 128": many[1] / few[1]}
    print(json.dumps({name: round(ratio, 2) for name, ratio in ratios.items()}))


if __name__ == "__main__":
    main()
