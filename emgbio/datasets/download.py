"""Fetches public files with a progress bar, retries, resumption and a check before use."""

import os
import shutil
import time
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock
from tqdm.auto import tqdm

from emgbio.errors import EmgbioError
from emgbio.formats import unpack

ATTEMPTS = 3
FIRST_PAUSE_S = 0.5


class DownloadError(EmgbioError):
    pass


@dataclass(frozen=True)
class Download:
    """A file and its mirrors. `target` is relative to the dataset's folder; an archive becomes a folder."""

    urls: tuple[str, ...]
    target: str
    archive: bool = True


def fetch(download: Download, root: Path) -> None:
    """Put `download` under `root`. The target appears only when complete, and is then never fetched again."""
    target = root / download.target
    staging = root / ".downloads"
    staging.mkdir(parents=True, exist_ok=True)
    with FileLock(staging / "lock"):
        if target.exists():
            return
        if os.environ.get("EMGBIO_OFFLINE"):
            raise DownloadError("EMGBIO_OFFLINE is set")
        received = staging / (f"{target.name}.zip" if download.archive else target.name)
        for attempt, url in enumerate(download.urls * ATTEMPTS):
            if attempt and attempt % len(download.urls) == 0:
                time.sleep(FIRST_PAUSE_S * attempt)
            try:
                _receive(url, received)
                complete = _unpacked(received) if download.archive else received
            except (OSError, EmgbioError) as error:  # the errors of requests are OSErrors
                fault = f"{url}: {_reason(error)}"
                continue
            target.parent.mkdir(parents=True, exist_ok=True)
            complete.replace(target)
            return
        raise DownloadError(fault)


def _reason(error: Exception) -> str:
    import requests

    return "no connection" if isinstance(error, requests.ConnectionError) else str(error).rstrip(".")


def _receive(url: str, path: Path) -> None:
    import requests

    have = path.stat().st_size if path.exists() else 0
    headers = {"Accept-Encoding": "identity"} | ({"Range": f"bytes={have}-"} if have else {})
    with requests.get(url, headers=headers, stream=True, timeout=30) as response:
        if response.status_code == requests.codes.range_not_satisfiable:
            path.unlink()
        response.raise_for_status()
        if "text/html" in response.headers.get("Content-Type", ""):
            raise OSError("the server sent a web page in place of the file")
        have = have if response.status_code == requests.codes.partial_content else 0
        length = response.headers.get("Content-Length")
        total = have + int(length) if length else None
        bar = tqdm(desc=path.name, total=total, initial=have, unit="B", unit_scale=True, leave=False)
        with bar, path.open("ab" if have else "wb") as file:
            for chunk in response.iter_content(1 << 16):
                bar.update(file.write(chunk))
    if total is not None and path.stat().st_size != total:
        raise OSError("the transfer broke off")


def _unpacked(archive: Path) -> Path:
    """Unpacking checks every member's CRC. The archive is spent either way."""
    folder = archive.with_suffix(".unpacked")
    shutil.rmtree(folder, ignore_errors=True)
    try:
        unpack(archive, folder)
    finally:
        archive.unlink()
    return folder
