"""Leave-one-sensor-out with LDA on the real ninapro_db5, as one study and as 17 separate commands.

Both have the recordings imported already and start with no transformed data. The last line is JSON.
"""

import json

from measuring import command, scratch

BASE = ("dataset=ninapro_db5", "task=gesture", "model=lda", "dataset.subjects=[1,3,4,5,7]")


def main() -> None:
    with scratch() as folder:
        command("inspect", "dataset=ninapro_db5")
        study = command(*BASE, "study=leave_one_sensor_out", f"output_dir={folder / 'study'}")[0]
    with scratch() as folder:
        command("inspect", "dataset=ninapro_db5")
        subsets = (",".join(str(sensor) for sensor in range(1, 17) if sensor != left) for left in range(17))
        separate = sum(command(*BASE, f"dataset.sensors=[{s}]", f"output_dir='{folder / s}'")[0] for s in subsets)
    print(f"study {study:.1f} s   17 commands {separate:.1f} s")
    print(json.dumps({"cost_ratio": round(study / separate, 3)}))


if __name__ == "__main__":
    main()
