"""Which of a file's arrays hold the signal."""

import re

from emgbio.errors import EmgbioError, suggestion
from emgbio.formats.arrays.lookup import Variables, dimensions, find_arrays, inventory, key_of, leaf, parent
from emgbio.formats.contents import folded
from emgbio.formats.names import COUNTER, EMG, names_a_derivative, names_a_trial, role_of_name
from emgbio.formats.recording import Request, option

# Shorter arrays are settings or results, unless the user asks for them.
SHORTEST_SIGNAL = 32
_SIGNAL = r"(raw)?(data|signals?|samples|values|recording)|x|raw"


def choose_arrays(source: str, variables: Variables, options: Request) -> list[str]:
    """One array, or several that hold channels of one recording, or its trials."""
    if options.variable is not None:
        group = folded(options.variable).replace(".", "/").strip("/")
        inside = {name: variable for name, variable in variables.items() if f"/{group}/" in f"/{folded(name)}"}
        if find_arrays(variables, options.variable) or not inside:
            return _named(source, variables, options.variable)
        variables = inside
    beside = {name for wanted in options.beside for name in find_arrays(variables, str(wanted))}
    long = [
        name
        for name, variable in variables.items()
        if (variable.dtype.kind in "fiu" or variable.dtype.names)
        and max(variable.shape, default=0) >= SHORTEST_SIGNAL
        and (role_of_name(leaf(name)) in (None, EMG) or key_of(name) == "samples" or names_a_trial(leaf(name)))
        and name not in beside
    ]
    if not long:
        raise EmgbioError(
            f"{source} holds no signal: it has {inventory(variables, list(variables)) or 'no arrays'}. A "
            f"signal has at least {SHORTEST_SIGNAL} samples. To read an array anyway, name it with "
            f"{option('variable')}."
        )
    long = [name for name in long if key_of(name) != "samples" or len(dimensions(variables[name])) > 1] or long
    long = [name for name in long if role_of_name(leaf(name)) in (None, EMG, COUNTER)] or long
    named = [name for name in long if role_of_name(leaf(name)) == EMG] or [n for n in long if "emg" in n.lower()]
    if named and all(len(dimensions(variables[name])) == 1 for name in named):
        # Vectors beside one named EMG are judged like the columns of a table.
        places = {(parent(name), dimensions(variables[name])) for name in named}
        named = [name for name in long if (parent(name), dimensions(variables[name])) in places]
    likely = (
        named
        or [name for name in long if re.fullmatch(_SIGNAL, key_of(name)) and len(dimensions(variables[name])) > 1]
        or long
    )
    if any(len(dimensions(variables[name])) > 1 for name in likely):
        likely = [name for name in likely if not names_a_derivative(leaf(name))] or likely
    if len(likely) > 1 and options.trials_in != "sweeps" and not _belong_together(variables, likely):
        raise EmgbioError(
            f"{source} holds several arrays that could be the signal: {inventory(variables, likely)}. "
            f"Choose one with {option('variable')}, or several as in a,b or a*. If each is a trial, set "
            f"{option('trials_in', 'sweeps')}."
        )
    return likely


def _named(source: str, variables: Variables, wanted: str) -> list[str]:
    names = []
    for part in [wanted] if find_arrays(variables, wanted) else wanted.split(","):
        found = find_arrays(variables, part)
        if not found or (len(found) > 1 and "*" not in part):
            raise EmgbioError(f"{source} has no single array {part!r}. {suggestion(part, variables)}")
        names += found
    return list(dict.fromkeys(names))


def _belong_together(variables: Variables, names: list[str]) -> bool:
    """Vectors of one length are channels, and so are the fields of one table."""
    if all(names_a_trial(leaf(name)) or names_a_trial("/".join(name.split("/")[-2:])) for name in names):
        return False
    shapes = {dimensions(variables[name]) for name in names}
    if len(shapes) == 1 and len(shapes.pop()) == 1:
        return True
    return len(set(map(parent, names))) == 1 and all(hasattr(variables[name], "table") for name in names)
