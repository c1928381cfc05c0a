"""The MAT exports of acquisition programs, whose arrays mean nothing without the fields beside them."""

import math

import numpy as np

from emgbio.errors import EmgbioError
from emgbio.formats.arrays.lookup import Variables, dimensions, field_of_each, find_arrays, leaf, load, parent
from emgbio.formats.contents import Column, Contents, Mark
from emgbio.formats.limits import check_size
from emgbio.formats.recording import Request
from emgbio.formats.trials import join_blocks, join_trials
from emgbio.formats.units import canonical_unit

Export = tuple[Contents, list[str]]
"""The contents, and the arrays that they came from."""


def read_program_export(source: str, variables: Variables, options: Request) -> Export | None:
    """The export of CED Signal, Spike2 or LabChart, or None for any other file."""
    if {"data", "datastart", "dataend", "samplerate", "titles"} <= variables.keys():
        return _labchart(source, variables), ["data"]
    structs = [parent(name) for name in variables if leaf(name) == "values" and f"{parent(name)}/interval" in variables]
    if options.variable is not None:
        asked = {*find_arrays(variables, options.variable), *find_arrays(variables, f"{options.variable}/values")}
        structs = [struct for struct in structs if f"{struct}/values" in asked]
    names = [f"{struct}/values" for struct in structs]
    check_size(source, sum(8 * math.prod(variables[name].shape) for name in names))
    if len(structs) == 1 and all(f"{structs[0]}/{field}" in variables for field in ("points", "chans", "frames")):
        return _signal(variables, structs[0], options), names
    if structs and all(f"{struct}/title" in variables for struct in structs):
        return _spike2(variables, structs), names
    return None


def _signal(variables: Variables, struct: str, options: Request) -> Contents:
    """`values` is points x channels x frames. Each frame is a sweep, with a state and a label."""
    points, count, frames = (int(load(variables[f"{struct}/{field}"])) for field in ("points", "chans", "frames"))
    values = load(variables[f"{struct}/values"]).reshape(points, count, frames)
    titles, units = (
        field_of_each(variables, f"{struct}/chaninfo", field) + [""] * count for field in ("title", "units")
    )
    columns = [
        Column(titles[index], values[:, index].T.ravel(), canonical_unit(units[index])) for index in range(count)
    ]
    contents = join_trials(columns, [points] * frames)
    contents.rate, contents.only_signals = _rate(variables, struct), True
    for wanted in map(str, options.labelling):
        per_frame = field_of_each(variables, f"{struct}/frameinfo", wanted) if wanted.isalpha() else []
        if len(per_frame) == frames:
            columns.append(Column(wanted, np.repeat(np.array(per_frame, dtype=object), points), asked_as=wanted))
    return contents


def _spike2(variables: Variables, structs: list[str]) -> Contents:
    """A struct for each channel."""
    columns = []
    for struct in structs:
        values = load(variables[f"{struct}/values"])
        if values.ndim != 1:
            continue  # spike shapes
        if values.dtype.kind == "i" and f"{struct}/scale" in variables:
            values = values * load(variables[f"{struct}/scale"]) + load(variables[f"{struct}/offset"])
        title, unit = ("".join(field_of_each(variables, struct, field)) for field in ("title", "units"))
        columns.append(Column(title or leaf(struct), values, canonical_unit(unit), _rate(variables, struct)))
    return Contents(columns, only_signals=True)


def _rate(variables: Variables, struct: str) -> float:
    return round(1 / float(load(variables[f"{struct}/interval"])), 6)


def _labchart(source: str, variables: Variables) -> Contents:
    """`data` holds all channels and blocks in one vector. The other fields are channels x blocks."""
    check_size(source, 8 * math.prod(variables["data"].shape))
    data, titles = load(variables["data"]), [str(title).strip() for title in load(variables["titles"]).ravel()]

    def table(name: str, default: float = 0) -> np.ndarray:
        shape = len(titles), math.prod(dimensions(variables["datastart"])) // len(titles)
        return load(variables[name]).reshape(shape) if name in variables else np.full(shape, default)

    starts, ends, rates, unit_numbers = map(table, ("datastart", "dataend", "samplerate", "unittextmap"))
    gains, offsets = table("scaleunits", 1), table("scaleoffset")
    units = ["", *(load(variables["unittext"]).ravel() if "unittext" in variables else ())]
    if ends.max() > data.size:
        raise EmgbioError(f"{source} holds fewer samples than its dataend says. Export it from LabChart again.")
    blocks = {}
    for block in range(starts.shape[1]):
        columns = []
        for channel in np.flatnonzero(starts[:, block] > 0).tolist():  # -1 marks a channel that was off
            at = channel, block
            values = (data[int(starts[at]) - 1 : int(ends[at])] + float(offsets[at])) * float(gains[at])
            unit = canonical_unit(str(units[max(0, int(unit_numbers[at]))]))
            columns.append(Column(titles[channel], values, unit, float(rates[at])))
        marks = _labchart_comments(variables, block)
        blocks[f"block {block + 1}"] = Contents(columns, only_signals=True, marks=marks, position_rate=1)
    return join_blocks(source, blocks)


def _labchart_comments(variables: Variables, block: int) -> list[Mark]:
    """Each row of `com` is channel, block, tick, type and the number of the text."""
    if not {"com", "comtext", "tickrate"} <= variables.keys():
        return []
    texts, ticks = load(variables["comtext"]).ravel(), load(variables["tickrate"]).ravel()
    return [
        Mark(tick / ticks[block], 0, str(texts[int(text) - 1]).strip())
        for _, number, tick, _, text in load(variables["com"]).reshape(-1, 5).tolist()
        if number == block + 1
    ]
