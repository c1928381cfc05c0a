"""The files below a dataset's root, which may be an archive."""

import os
import shutil
import unicodedata
from pathlib import Path

from filelock import FileLock

from emgbio.datasets.cache import content_digest
from emgbio.errors import EmgbioError
from emgbio.formats import unpack
from emgbio.formats.archives import ARCHIVE_SUFFIXES
from emgbio.storage import cache_home

_LEFT_BY_THE_SYSTEM = (".", "__MACOSX", "~$", "Thumbs.db", "desktop.ini")


def open_root(root: Path) -> Path:
    """`root` if it is a folder; for an archive, its content in the cache."""
    if root.is_dir():
        return root
    if not (root.is_file() and root.name.lower().endswith(ARCHIVE_SUFFIXES)):
        raise EmgbioError(f"dataset.root={root} is neither a folder nor a zip or tar archive. Check the path.")
    folder = cache_home() / "unpacked" / content_digest([root])
    folder.parent.mkdir(exist_ok=True)
    with FileLock(folder.with_suffix(".lock")):
        if not folder.is_dir():
            partial = folder.with_suffix(".partial")
            shutil.rmtree(partial, ignore_errors=True)
            try:
                unpack(root, partial)
                partial.rename(folder)
            finally:
                shutil.rmtree(partial, ignore_errors=True)
    return folder


def list_files(folder: Path) -> dict[str, Path]:
    """Every file that a person put there, by its path below `folder`."""

    def refuse(error: OSError) -> None:
        raise EmgbioError(f"Cannot read {error.filename}: {error.strerror}. Check that folder.") from error

    files = {}
    for parent, subfolders, names in os.walk(folder, onerror=refuse, followlinks=True):
        here = Path(parent)
        subfolders[:] = sorted(
            name for name in subfolders if not name.startswith(_LEFT_BY_THE_SYSTEM) and not _loops(here / name)
        )
        prefix = "" if here == folder else f"{here.relative_to(folder).as_posix()}/"
        for name in sorted(names):
            if not name.startswith(_LEFT_BY_THE_SYSTEM):
                files[unicodedata.normalize("NFC", prefix + name)] = here / name
    return files


def without_wrapper(files: dict[str, Path]) -> dict[str, Path]:
    """The same files without the one folder that holds them all, as archives usually have."""
    wrapped = len({name.partition("/")[0] for name in files}) == 1 and all("/" in name for name in files)
    return {name.partition("/")[2]: path for name, path in files.items()} if wrapped else files


def _loops(folder: Path) -> bool:
    return folder.is_symlink() and any(folder.resolve() == above.resolve() for above in folder.absolute().parents)
