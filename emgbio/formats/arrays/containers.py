"""List the arrays of NPY, NPZ, MAT and HDF5 files. Nothing is ever unpickled."""

import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from emgbio.errors import EmgbioError
from emgbio.formats.archives import check_unpacked_size
from emgbio.formats.arrays.variables import contents_of_variables
from emgbio.formats.contents import Contents
from emgbio.formats.limits import check_size
from emgbio.formats.recording import ReadOptions

_PICKLED = "holds pickled Python objects, which can run code when loaded. Save plain numeric arrays"
_LONGEST_LIST = 8192


def read_npy(path: Path, options: ReadOptions) -> Contents:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except ValueError as error:
        if "Python objects" in str(error):
            raise EmgbioError(f"{path} {_PICKLED}.") from error
        raise ValueError("no complete NumPy array") from error
    return contents_of_variables(str(path), {"array": array}, options, chosen="array")


def read_npz(path: Path, options: ReadOptions) -> Contents:
    with zipfile.ZipFile(path) as zipped:
        size = sum(entry.file_size for entry in zipped.infolist())
    check_unpacked_size(path, size)
    check_size(path, size)
    variables, pickled = {}, []
    with np.load(path, allow_pickle=False) as arrays:
        for name in arrays:
            try:
                variables[name] = np.asarray(arrays[name])
            except ValueError as error:
                if "allow_pickle" not in str(error):
                    raise
                pickled.append(name)
    if pickled and not any(array.size > 1 for array in variables.values()):
        raise EmgbioError(f"{path} {_PICKLED}.")
    contents = contents_of_variables(str(path), variables, options)
    contents.notes += [f"Left out {name}, which is pickled and is never loaded." for name in pickled]
    return contents


def read_mat(path: Path, options: ReadOptions) -> Contents:
    import h5py
    from scipy.io import loadmat, whosmat

    if h5py.is_hdf5(path):
        return read_hdf5(path, options)
    check_size(path, sum(4 * int(np.prod(shape, dtype=float)) for _, shape, _ in whosmat(path)))
    stored = {name: value for name, value in loadmat(path, simplify_cells=True).items() if name[:2] != "__"}
    return contents_of_variables(str(path), dict(_flatten(stored)), options)


def read_hdf5(path: Path, options: ReadOptions) -> Contents:
    import h5py

    variables: dict[str, Any] = {}

    def visit(name: str, node: Any) -> None:
        if name.startswith("#"):  # MATLAB's own bookkeeping
            return
        for key in node.attrs:
            if not key.startswith("MATLAB_"):
                variables[f"{name}/{key}".lstrip("/")] = np.asarray(node.attrs[key])
        # External and virtual datasets would read other files than the one that was named.
        if isinstance(node, h5py.Dataset) and node.shape is not None and not (node.external or node.is_virtual):
            variables[name] = _matlab_value(node) if "MATLAB_class" in node.attrs else node

    with h5py.File(path, "r") as file:
        visit("", file)
        file.visititems(visit)
        return contents_of_variables(str(path), variables, options)


def _flatten(struct: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, np.ndarray]]:
    """The arrays inside nested structs and cells, under names such as "trial/2/emg"."""
    for key, value in struct.items():
        cells = isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object and value.ndim)
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}/")
        elif cells and not all(isinstance(item, str) for item in value):
            numbered = {str(number): item for number, item in enumerate(value[:_LONGEST_LIST], 1)}
            yield from _flatten(numbered, f"{prefix}{key}/")
        else:
            yield f"{prefix}{key}", np.asarray(value)


def _matlab_value(dataset: Any) -> Any:
    """MAT v7.3 stores text as 16-bit numbers, cells as references, and every matrix transposed."""
    kind = dataset.attrs["MATLAB_class"]
    if kind == b"char":
        return np.array(["".join(map(chr, row)) for row in np.atleast_2d(dataset[()].T)])
    if kind == b"cell" and dataset.dtype == object and dataset.size <= _LONGEST_LIST:
        items = [dataset.file[reference] for reference in dataset[()].ravel()]
        if all(item.attrs.get("MATLAB_class") == b"char" for item in items):
            return np.array([_matlab_value(item)[0] for item in items])
    return _Transposed(dataset)


class _Transposed:
    """A dataset the way MATLAB shows it, loaded only when it is used."""

    def __init__(self, dataset: Any) -> None:
        self.dataset, self.shape, self.dtype = dataset, dataset.shape[::-1], dataset.dtype

    def __getitem__(self, key: tuple[()]) -> np.ndarray:
        return np.asarray(self.dataset[key]).T
