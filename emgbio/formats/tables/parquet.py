"""Parquet tables."""

from pathlib import Path
from typing import Any

import numpy as np

from emgbio.errors import EmgbioError, listing
from emgbio.formats.contents import Column, Contents
from emgbio.formats.limits import check_channels, check_size
from emgbio.formats.names import COUNTER, TIME
from emgbio.formats.recording import Request
from emgbio.formats.tables.header import apply_titles
from emgbio.formats.units import SECONDS, split_unit


def read_parquet(path: Path, options: Request) -> Contents:
    """A column of equally long lists is a matrix. The file's own metadata may state the rate and the unit."""
    from pyarrow import parquet

    with path.open("rb") as file:
        stored = parquet.ParquetFile(file)
        check_channels(path, stored.metadata.num_columns // 2)
        check_size(path, 8 * stored.metadata.num_rows * stored.metadata.num_columns)
        table = stored.read()
    contents = Contents([], place=lambda row: f"row {row + 1}")
    for heading, values in zip(table.column_names, table.columns, strict=True):
        contents.columns += _columns(path, heading, values.combine_chunks(), options)
    details = (table.schema.metadata or {}).items()
    lines = [f"{key.decode(errors='replace')}: {value.decode(errors='replace')}" for key, value in details]
    apply_titles(contents, [(0, [line]) for line in lines if len(line) < 200], noted=False)
    return contents


def _columns(path: Path, heading: str, array: Any, options: Request) -> list[Column]:
    import pyarrow as pa
    from pyarrow import compute, types

    name, unit = split_unit(heading)
    kind = array.type
    listed = types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind)
    if listed and (types.is_integer(kind.value_type) or types.is_floating(kind.value_type)):
        widths = compute.list_value_length(array).unique().to_pylist()
        if len(widths) != 1 or not widths[0] or widths[0] > max(16, len(array)):
            raise EmgbioError(
                f"{path}: the lists in {heading} have {listing(widths, 4)} values in {len(array)} row(s), so they "
                "are not the channels of one sample each. Save a sample in each row."
            )
        matrix = array.flatten().cast(pa.float64()).to_numpy(zero_copy_only=False).reshape(len(array), -1)
        asked_as = heading if heading in options.targets else None
        return [Column(f"{name} {number}", row, unit, asked_as=asked_as) for number, row in enumerate(matrix.T, 1)]
    if types.is_timestamp(kind) or types.is_duration(kind):
        ticks = array.cast(pa.int64())
        elapsed = compute.subtract(ticks, compute.min(ticks)).to_numpy(zero_copy_only=False)
        return [Column(name, elapsed * SECONDS[kind.unit], "s", role=TIME)]
    if types.is_decimal(kind):
        array = array.cast(pa.float64())
    values = array.to_numpy(zero_copy_only=False)
    if values.dtype.kind not in "fiub":
        values = np.array(["" if value is None else str(value) for value in array.to_pylist()], dtype=object)
    unnamed_index = heading.startswith("__index_level_") and values.dtype.kind != "f"
    return [Column(name, values, unit, role=COUNTER if unnamed_index else None)]
