"""Every key under which work is kept and found again, derived from what each stage declares.

A stage declares its settings (`declaration`), whether its code is ours (`foreign_code`), and, if it works on
signals, whether it mixes channels. Nothing here knows any one stage.
"""

import ast
import functools
import importlib.util
import inspect
import sys
import sysconfig
import uuid
from collections.abc import Iterable, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any, Protocol

from emgbio.component import Component, SignalStage, is_ours
from emgbio.storage import fingerprint

PACKAGE = Path(__file__).parent
_INSTALLED = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})
_THIS_PROCESS = uuid.uuid4().hex


class Signals(Protocol):
    """What is needed here of a table of trials."""

    @property
    def channels(self) -> tuple[str, ...]: ...

    def declaration(self) -> dict[str, Any]: ...


@functools.cache
def own_code(*folders: str) -> str:
    """Of our source in these packages, or of all of it. A version number would miss changes between releases."""
    files = sorted(path for folder in folders or (".",) for path in (PACKAGE / folder).rglob("*.py"))
    return fingerprint([path.read_text("utf-8") for path in files])


def of_stage(stage: Component) -> list[Any]:
    """Equal for two stages only if they do the same, given the same release."""
    return [stage.declaration(), [_of_foreign(code) for code in stage.foreign_code()]]


def of_import(dataset: Component, revision: Any, part: Sequence[Any]) -> list[Any]:
    """`part` tells one part of the dataset from any other, its files' content included."""
    settings, code = of_stage(dataset)
    return [settings, revision, *part, *code]


def of_signals(trials: Signals) -> str:
    return fingerprint(trials.declaration())


def of_shared_array(stages: Sequence[SignalStage], fitted_on: str, trials: Signals) -> str | None:
    """Of what `stages` make of `trials`, under which jobs with fewer channels or features find it too.

    None where a stage is not ours: its code can change, or read anything, without a setting changing.
    """
    if any(stage.foreign_code() for stage in stages):
        return None
    settings = [
        {key: value for key, value in stage.declaration().items() if key not in stage.selecting_settings()}
        for stage in stages
    ]
    channels = trials.channels if any(stage.mixes_channels() for stage in stages) else None
    return fingerprint([own_code(), settings, channels, fitted_on, of_signals(trials)])


def of_sides(labels: Any, signal: Any, sides: Any) -> str:
    """Of which trial is on which side. Stored runs are matched with their data by it, so it must never change."""
    return fingerprint([labels, signal, sides])


def of_work(stages: Iterable[Component], *facts: Any) -> str:
    """Of a training, a run's outputs or a study: its stages, and the JSON `facts` that decide it besides."""
    return fingerprint([[of_stage(stage) for stage in stages], facts])


def _of_foreign(code: Any) -> Any:
    """The source of a user's class or function, and of the modules of their own that its module uses.

    Code without a file, as in a notebook, equals only itself.
    """
    module = inspect.getmodule(code)
    if module is None or not _source_file(module):
        return [_THIS_PROCESS, id(code)]
    sources, waiting = {}, [module]
    while waiting:
        module = waiting.pop()
        if module.__name__ not in sources and (path := _source_file(module)):
            sources[module.__name__] = fingerprint(path.read_text("utf-8", errors="replace"))
            waiting += [used for used in _modules_imported(path, module.__package__) if _is_a_users(used)]
    return sources


def _source_file(module: ModuleType) -> Path | None:
    path = Path(vars(module).get("__file__") or "")
    return path if path.suffix == ".py" and path.is_file() else None


def _modules_imported(path: Path, package: str | None) -> list[ModuleType]:
    """Those that the file at `path` names in an import, and that are loaded."""
    try:
        nodes = list(ast.walk(ast.parse(path.read_bytes())))
    except SyntaxError:  # it is being edited
        return []
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    for node in (node for node in nodes if isinstance(node, ast.ImportFrom) and (package or not node.level)):
        home = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
        names += [home, *(f"{home}.{alias.name}" for alias in node.names)]
    return [sys.modules[name] for name in names if name in sys.modules]


def _is_a_users(module: ModuleType) -> bool:
    path = _source_file(module)
    return path is not None and not is_ours(module.__name__) and not str(path).startswith(_INSTALLED)
