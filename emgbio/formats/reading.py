"""Pick the reader for a file."""

import importlib
from pathlib import Path

from emgbio.errors import EmgbioError
from emgbio.formats.archives import ARCHIVE_SUFFIXES
from emgbio.formats.assembly import assemble
from emgbio.formats.guard import guarded
from emgbio.formats.recording import ReadOptions, Recording

# Suffix -> module and function. Any other file is tried as a text table.
_READERS = {
    ".xlsx": ("tables.reader", "read_workbook"),
    ".xlsm": ("tables.reader", "read_workbook"),
    ".npy": ("arrays.containers", "read_npy"),
    ".npz": ("arrays.containers", "read_npz"),
    ".mat": ("arrays.containers", "read_mat"),
    ".h5": ("arrays.containers", "read_hdf5"),
    ".hdf": ("arrays.containers", "read_hdf5"),
    ".hdf5": ("arrays.containers", "read_hdf5"),
    ".edf": ("instruments", "read_edf"),
    ".bdf": ("instruments", "read_edf"),
    ".hea": ("instruments", "read_wfdb"),
    ".c3d": ("instruments", "read_c3d"),
    ".acq": ("instruments", "read_acq"),
    ".xdf": ("streams", "read_xdf"),
}
_REFUSED = {
    (".pkl", ".pickle", ".pt", ".joblib"): "is a pickle, which can run code when loaded. Save it as NPZ or CSV",
    (".xls", ".ods", ".numbers"): "is in a spreadsheet format that emgbio does not read. Save it as xlsx or CSV",
    (".json", ".xml", ".html"): "is not a table of samples. Save the signal as CSV",
    (".hpf", ".shpf"): "is in Delsys's own format. Export it as CSV with the Delsys File Utility",
    (*ARCHIVE_SUFFIXES, ".gz"): "is an archive. Unpack it, or give a zip or tar archive as dataset.root",
}


def read_recording(path: str | Path, options: ReadOptions | None = None) -> Recording:
    """Read the EMG channels of a file in any supported format. Raises `EmgbioError` for what it cannot."""
    path, options = Path(path), options or ReadOptions()
    for suffixes, reason in _REFUSED.items():
        if path.name.lower().endswith(suffixes):
            raise EmgbioError(f"{path} {reason}.")
    if path.suffix.lower() in (".dat", "") and path.name and path.with_suffix(".hea").is_file():
        path = path.with_suffix(".hea")
    module, function = _READERS.get(path.suffix.lower(), ("tables.reader", "read_text"))
    reader = getattr(importlib.import_module(f"emgbio.formats.{module}"), function)
    with guarded(path):
        contents = reader(path, options)
    return assemble(str(path), contents, options)
