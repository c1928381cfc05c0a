"""List the arrays of NPY, NPZ, MAT, HDF5 and JSON files. Nothing is ever unpickled."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from emgbio.errors import EmgbioError
from emgbio.formats.archives import check_unpacked_size
from emgbio.formats.arrays.json_arrays import json_variables
from emgbio.formats.arrays.lookup import Variables
from emgbio.formats.arrays.variables import contents_of_variables
from emgbio.formats.contents import Contents
from emgbio.formats.limits import check_size
from emgbio.formats.recording import Request

ARRAY_SUFFIXES = (".npy", ".npz", ".mat", ".h5", ".hdf", ".hdf5", ".json", ".jsonl", ".ndjson")
_PICKLED = "holds pickled Python objects, which can run code when loaded. Save plain numeric arrays"
_LONGEST_LIST = 8192


def read_arrays(path: Path, options: Request) -> Contents:
    notes: list[str] = []
    with open_arrays(path, notes, options.encoding) as variables:
        chosen = "array" if path.suffix.lower() == ".npy" and "array" in variables else ""
        contents = contents_of_variables(str(path), variables, options, chosen)
    contents.notes += notes
    return contents


@contextmanager
def open_arrays(path: Path, notes: list[str], encoding: str | None = None) -> Iterator[Variables]:
    """All that a file holds, by path. What is in HDF5 is loaded only when it is used."""
    suffix = path.suffix.lower()
    if suffix in (".npy", ".npz"):
        yield _with_fields(_npy(path) if suffix == ".npy" else _npz(path, notes))
        return
    if "json" in suffix:
        yield json_variables(path, encoding, notes)
        return
    import h5py

    if suffix == ".mat" and not h5py.is_hdf5(path):
        yield _mat(path)
    else:
        with h5py.File(path, "r") as file:
            yield _with_fields(_hdf5(file))


def _npy(path: Path) -> Variables:
    try:
        return {"array": np.load(path, mmap_mode="r", allow_pickle=False)}
    except ValueError as error:
        if "Python objects" in str(error):
            raise EmgbioError(f"{path} {_PICKLED}.") from error
        raise ValueError("no complete NumPy array") from error


def _npz(path: Path, notes: list[str]) -> Variables:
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
    notes += [f"Left out {name}, which is pickled and is never loaded." for name in pickled]
    return variables


def _mat(path: Path) -> Variables:
    from scipy.io import loadmat, whosmat

    check_size(path, sum(4 * int(np.prod(shape, dtype=float)) for _, shape, _ in whosmat(path)))
    stored = {name: value for name, value in loadmat(path, simplify_cells=True).items() if name[:2] != "__"}
    return dict(_flatten(stored))


def _hdf5(file: Any) -> Variables:
    import h5py

    variables: dict[str, Any] = {}

    def visit(name: str, node: Any) -> None:
        if name.startswith("#"):  # MATLAB's own bookkeeping
            return
        for key in node.attrs:
            if not key.startswith(("MATLAB_", "H5PATH")):
                variables[f"{name}/{key}".lstrip("/")] = np.asarray(node.attrs[key])
        if not _is_stored_here(node):
            return
        if h5py.check_ref_dtype(node.dtype) and "#refs#" in file:
            variables.update(_matlab_cells(name, node))
        else:
            variables[name] = _matlab_value(node) if "MATLAB_class" in node.attrs else node

    visit("", file)
    file.visititems(visit)
    return variables


def _is_stored_here(node: Any) -> bool:
    """Whether this is a dataset. External and virtual ones would read other files than the one that was named."""
    return getattr(node, "shape", None) is not None and not (node.external or node.is_virtual)


def _with_fields(variables: Variables) -> Variables:
    """A table with several values in a field, such as a row of channels, becomes an array for each field."""
    expanded: dict[str, Any] = {}
    for name, variable in variables.items():
        fields = variable.dtype.names or ()
        if any(variable.dtype[field].shape for field in fields):
            expanded |= {f"{name}/{field}": _Field(variable, field) for field in fields}
        else:
            expanded[name] = variable
    return expanded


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
    """MAT v7.3 stores text as 16-bit numbers, an empty array as its shape, and every matrix transposed."""
    text = dataset.attrs.get("MATLAB_class") == b"char"
    if dataset.attrs.get("MATLAB_empty"):
        return np.array([""]) if text else np.empty(0)
    if text:
        return np.array(["".join(map(chr, row)) for row in np.atleast_2d(dataset[()].T)])
    return _Transposed(dataset)


def _matlab_cells(name: str, dataset: Any) -> Variables:
    """A cell array, or one field of a struct array. Texts or single numbers become one vector."""
    if dataset.size > _LONGEST_LIST:
        return {}
    nodes = [dataset.file[reference] for reference in dataset[()].ravel()]
    items = {number: _matlab_value(node) for number, node in enumerate(nodes, 1) if _is_stored_here(node)}
    if len(items) == len(nodes) and all(np.prod(item.shape) == 1 for item in items.values()):
        return {name: np.array([item[()].item() for item in items.values()])}
    return {f"{name}/{number}": item for number, item in items.items()}


class _Transposed:
    """A dataset the way MATLAB shows it, loaded only when it is used."""

    def __init__(self, dataset: Any) -> None:
        self.dataset, self.shape, self.dtype = dataset, dataset.shape[::-1], dataset.dtype

    def __getitem__(self, key: tuple[()]) -> np.ndarray:
        return np.asarray(self.dataset[key]).T


class _Field:
    """One field of a compound table, loaded only when it is used."""

    def __init__(self, table: Any, name: str) -> None:
        self.table, self.name = table, name
        self.shape, self.dtype = (*table.shape, *table.dtype[name].shape), table.dtype[name].base

    def __getitem__(self, key: tuple[()]) -> np.ndarray:
        return np.asarray(self.table[self.name])
