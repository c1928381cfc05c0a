"""Refuses, before any work, what needs more memory than the machine has."""

import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import psutil

from emgbio.errors import EmgbioError

GB = 1 << 30
ROOT = Path("/")
# Where the groups are mounted, the file of a group's limit, and its statistic of what processes hold.
CGROUP_V1 = ("sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss")
CGROUP_V2 = ("sys/fs/cgroup", "memory.max", "anon")


def available_bytes() -> int:
    """Free memory, or what the tightest control group above this process has left, as under Slurm or Docker."""
    return min([psutil.virtual_memory().available, *_cgroup_headroom(ROOT)])


def _cgroup_headroom(root: Path) -> Iterator[int]:
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, limit_file, held_key = CGROUP_V1 if controllers else CGROUP_V2
        own = PurePosixPath(group.lstrip("/"))
        for folder in (root / mount / level for level in (own, *own.parents)):
            if (limit := _text(folder / limit_file).strip()).isdecimal():
                # Not the group's whole usage, which counts cached files that the kernel would give up.
                held = re.search(rf"^{held_key} (\d+)$", _text(folder / "memory.stat"), re.MULTILINE)
                yield max(0, int(limit) - (int(held[1]) if held else 0))


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""


def require(needed: float, what: str, remedy: str) -> None:
    if needed > (available := available_bytes()):
        raise EmgbioError(
            f"{what} needs about {needed / GB:.1f} GB of memory, but {available / GB:.1f} GB are free. {remedy}"
        )
