"""Refuses, before any work, what needs more memory than the machine has."""

from pathlib import Path

import psutil

from emgbio.errors import EmgbioError

GB = 1 << 30


def available_bytes() -> int:
    """Free memory, or a container's limit if that is lower."""
    limit = Path("/sys/fs/cgroup/memory.max")
    text = limit.read_text().strip() if limit.is_file() else ""
    return min(psutil.virtual_memory().available, int(text) if text.isdecimal() else 1 << 62)


def require(needed: float, what: str, remedy: str) -> None:
    if needed > (available := available_bytes()):
        raise EmgbioError(
            f"{what} needs about {needed / GB:.1f} GB of memory, but {available / GB:.1f} GB are free. {remedy}"
        )
